#include "resolved/rings.h"

#include "base/error.h"
#include "base/machine.h"

#include <stdlib.h>

enum { TERMS = MFS_MAX_AZIMUTHAL + 3, MOST_AROUND = 256 };

/* The means round a ring of cos(m psi) / r and cos(m psi) / r^3, for m below `count`. They are
 * Legendre functions Q of half-integer degree, whose ratios come stably from above. */
static void ring_means(double rho, double sigma, double h, int count, double *a, double *b) {
    const double near2 = (rho - sigma) * (rho - sigma) + h * h, product = 2 * rho * sigma;
    const double chi = 1 + near2 / product, root = sqrt(near2 * (near2 + 2 * product)) / product;
    double ratio = chi - root > 1e-4 ? chi - root : 0.5 / chi;
    for (int m = count + 2 + (int)fmin(4000, -17 / log(ratio)); m > 0; m--) {
        ratio = (m - 0.5) / (2 * m * chi - (m + 0.5) * ratio);
        if (m < count)
            a[m] = ratio;
    }
    double arithmetic = sqrt(near2 + 2 * product), geometric = sqrt(near2);
    while (arithmetic - geometric > 1e-8 * arithmetic) {
        const double mean = (arithmetic + geometric) / 2;
        geometric = sqrt(arithmetic * geometric);
        arithmetic = mean;
    }
    a[0] = 2 / (arithmetic + geometric);
    for (int m = 1; m < count; m++)
        a[m] *= a[m - 1];
    for (int m = 0; m < count; m++)
        b[m] = (2 * m - 1) * (a[abs(m - 1)] - chi * a[m]) / (product * root * root);
}

/* Mode m of the Stokeslet and the flux, from a ring of radius sigma to one of radius rho. */
static void stokes_entries(int m, double rho, double sigma, double h, const double *a,
                           const double *b, double g[3][4]) {
    const double a_cos = (a[abs(m - 1)] + a[m + 1]) / 2, a_sin = (a[abs(m - 1)] - a[m + 1]) / 2;
    const double b_cos = (b[abs(m - 1)] + b[m + 1]) / 2, b_sin = (b[abs(m - 1)] - b[m + 1]) / 2;
    const double b_cos2 = (b[abs(m - 2)] + 2 * b[m] + b[m + 2]) / 4,
                 b_both = (b[abs(m - 2)] - b[m + 2]) / 4;
    g[0][0] = a_cos + (rho * rho + sigma * sigma) * b_cos - rho * sigma * (b[m] + b_cos2);
    g[0][1] = rho * sigma * b_both - a_sin - rho * rho * b_sin;
    g[1][0] = rho * sigma * b_both - a_sin - sigma * sigma * b_sin;
    g[1][1] = a_cos + rho * sigma * (b[m] - b_cos2);
    g[2][0] = h * (rho * b_cos - sigma * b[m]);
    g[2][1] = -h * rho * b_sin;
    g[0][3] = rho * b[m] - sigma * b_cos;
    g[1][3] = sigma * b_sin;
    g[2][3] = h * b[m];
    for (int c = 0; c < 3; c++)
        g[c][2] = h * g[c][3] + (c == 2 ? a[m] : 0);
}

void mfs_ring_green(const mfs_physics *physics, const mfs_rings *targets, double scale,
                    double shift, const mfs_rings *sources, int width, const mfs_blocks *green,
                    int row, int column) {
    const int components = physics->components;
#pragma omp parallel for if (mfs_may_fork())
    for (int j = 0; j < sources->count; j++)
        for (int i = 0; i < targets->count; i++) {
            const double rho = scale * targets->radius[i], sigma = sources->radius[j];
            const double h = scale * targets->height[i] + shift - sources->height[j];
            double a[TERMS] = {0}, b[TERMS] = {0}, g[3][4];
            ring_means(rho, sigma, h, green->count + 2, a, b);
            for (int m = 0; m < green->count; m++) {
                g[0][0] = a[m];
                if (components == 3)
                    stokes_entries(m, rho, sigma, h, a, b, g);
                for (int e = 0; e < width; e++)
                    for (int c = 0; c < components; c++)
                        mfs_column(green, column + j * width +
                                              e)[m * green->rows + row + i * components + c] =
                            g[c][e] * (e == 3 ? sources->flux[j] : 1);
            }
        }
}

double mfs_ring_rigid(const mfs_physics *physics, int m, int k, const mfs_rings *rings, int ring,
                      int c) {
    const double rho = rings->radius[ring], z = rings->height[ring];
    const double field[2][2][4] = {{{0, 0, 1}, {0, rho, 0}}, {{1, -1, 0}, {z, -z, -rho}}};
    return physics->equation == MFS_LAPLACE ? 1 : field[m][k][c];
}

mfs_status mfs_ring_points(const mfs_rings *rings, int around, bool fluxes, mfs_pool *pool,
                           mfs_points *points) {
    MFS_TRY(mfs_points_begin(points, rings->count * around, 1, pool));
    for (int j = 0; j < around; j++) {
        const double c = cos(2 * MFS_PI * j / around), s = sin(2 * MFS_PI * j / around);
        for (int i = 0; i < rings->count; i++)
            points->point[i * around + j] =
                v3(rings->radius[i] * c, rings->radius[i] * s, rings->height[i]);
    }
    MFS_TRY(mfs_points_finish(points, pool));
    points->cloud.flux = fluxes;
    return MFS_OK;
}

typedef struct {
    double cosine[MOST_AROUND], sine[MOST_AROUND];
} circle;

static void fill_circle(int around, circle *c) {
    const double cosine = cos(2 * MFS_PI / around), sine = sin(2 * MFS_PI / around);
    c->cosine[0] = 1;
    c->sine[0] = 0;
    for (int j = 1; j < around; j++) {
        c->cosine[j] = c->cosine[j - 1] * cosine - c->sine[j - 1] * sine;
        c->sine[j] = c->sine[j - 1] * cosine + c->cosine[j - 1] * sine;
    }
}

/* What component c of wave m, and of its twin, is at point j. */
static void phases(const circle *w, int around, int m, int j, double own[4], double twin[4]) {
    const int at = m * j % around;
    own[0] = own[2] = own[3] = w->cosine[at];
    twin[0] = twin[2] = twin[3] = w->sine[at];
    own[1] = m ? w->sine[at] : 1;
    twin[1] = m ? -w->cosine[at] : 0;
}

void mfs_ring_analyse(const mfs_ring_layout *l, const double *values, double *waves) {
    circle w;
    fill_circle(l->around, &w);
    const int count = l->rings->count * l->width;
    double turned[4 * MFS_MAX_RINGS] = {0};
    for (int k = 0; k < 2 * l->wave_count; k++)
        for (int i = 0; i < count; i++)
            waves[k / 2 * l->step + k % 2 * l->twin + i] = 0;
    for (int j = 0; j < l->around; j++) {
        for (int i = 0; i < l->rings->count; i++) {
            double *own = turned + i * l->width;
            for (int c = 0; c < l->width; c++)
                own[c] =
                    values[c * l->stride + i * l->around + j] * (c == 3 ? l->rings->flux[i] : 1);
            if (l->width > 1)
                v3_store(own, v3(own[0] * w.cosine[j] + own[1] * w.sine[j],
                                 own[1] * w.cosine[j] - own[0] * w.sine[j], own[2]));
        }
        for (int m = 0; m < l->wave_count; m++) {
            const double weight = (m ? 2.0 : 1.0) / l->around;
            double own[4], twin[4], *wave = waves + m * l->step;
            phases(&w, l->around, m, j, own, twin);
            for (int i = 0; i < count; i += l->width)
                for (int c = 0; c < l->width; c++) {
                    wave[i + c] += weight * own[c] * turned[i + c];
                    wave[l->twin + i + c] += weight * twin[c] * turned[i + c];
                }
        }
    }
}

void mfs_ring_synthesise(const mfs_ring_layout *l, const double *waves, double *strengths) {
    circle w;
    fill_circle(l->around, &w);
    const int count = l->rings->count * l->width;
    double sum[4 * MFS_MAX_RINGS] = {0};
    for (int j = 0; j < l->around; j++) {
        for (int i = 0; i < count; i++)
            sum[i] = 0;
        for (int m = 0; m < l->wave_count; m++) {
            const double *wave = waves + m * l->step;
            double own[4], twin[4];
            phases(&w, l->around, m, j, own, twin);
            for (int i = 0; i < count; i += l->width)
                for (int c = 0; c < l->width; c++)
                    sum[i + c] += own[c] * wave[i + c] + twin[c] * wave[l->twin + i + c];
        }
        for (int i = 0; i < l->rings->count; i++) {
            double *own = sum + i * l->width;
            if (l->width > 1)
                v3_store(own, v3(own[0] * w.cosine[j] - own[1] * w.sine[j],
                                 own[1] * w.cosine[j] + own[0] * w.sine[j], own[2]));
            for (int c = 0; c < l->width; c++)
                strengths[c * l->stride + i * l->around + j] =
                    own[c] / l->around * (c == 3 ? l->rings->flux[i] : 1);
        }
    }
}

/* Where each of a sphere's freedoms is among the extra numbers: which of (0, twin, 1, twin), which
 * of the two, and its sign. */
static const int EXTRA[6][3] = {{2, 0, 1}, {3, 0, 1}, {0, 0, 1}, {3, 1, -1}, {2, 1, 1}, {0, 1, 1}};

static int extra_at(const mfs_ring_layout *layout, int k) {
    return EXTRA[k][0] / 2 * layout->step + EXTRA[k][0] % 2 * layout->twin + EXTRA[k][1];
}

void mfs_freedoms_to_extra(const mfs_physics *physics, const double *freedoms,
                           const mfs_ring_layout *layout, double *extra) {
    extra[0] = freedoms[0];
    for (int k = 0; k < 6 && physics->freedoms == 6; k++)
        extra[extra_at(layout, k)] = EXTRA[k][2] * freedoms[k];
}

void mfs_extra_to_freedoms(const mfs_physics *physics, const mfs_ring_layout *layout,
                           const double *extra, double *freedoms) {
    freedoms[0] = extra[0];
    for (int k = 0; k < 6 && physics->freedoms == 6; k++)
        freedoms[k] = EXTRA[k][2] * extra[extra_at(layout, k)];
}
