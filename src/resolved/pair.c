#include "resolved/pair.h"

#include "base/error.h"
#include "base/linalg.h"
#include "base/machine.h"
#include "tuning/constants.h"

#include <string.h>

/* Rings are evenly spaced in t = angle / spacing + asinh(angle / core) / growth, where the angle is
 * from the contact, and `core` is the depth of the last image. */
typedef struct {
    double spacing, core, growth;
} grading;

static double graded(const grading *g, double angle, double *slope) {
    *slope = 1 / g->spacing + 1 / (g->growth * hypot(angle, g->core));
    return angle / g->spacing + asinh(angle / g->core) / g->growth;
}

/* `depth` is in spacings of the proxy rings. */
static void lay_rings(const grading *g, double density, double depth, double side,
                      mfs_rings *rings) {
    double slope = 0, angle = 0;
    const double end = graded(g, MFS_PI, &slope);
    rings->count = (int)fmin(MFS_MAX_RINGS, ceil(density * end));
    for (int i = 0; i < rings->count; i++) {
        for (int newton = 0; newton < 20; newton++) { /* t is concave, so this rises to the root */
            const double miss = (i + 0.5) * end / rings->count - graded(g, angle, &slope);
            angle += miss / slope;
        }
        const double r = exp(-depth / slope);
        rings->radius[i] = r * sin(angle);
        rings->height[i] = side * r * cos(angle);
        rings->flux[i] = 1 / slope;
    }
}

mfs_status mfs_pair_prepare(mfs_pair *pair, const mfs_physics *physics, mfs_pair_rule rule,
                            int waves, mfs_pool *pool) {
    pair->physics = *physics;
    pair->rule = rule;
    /* The proxy rings lie at a fixed share of the distance to the contact, so more rings gain
     * digits at a fixed rate.  */
    const double radius[2] = {1, rule.ratio}, fineness = RING_DENSITY * rule.digits;
    for (int s = 0; s < 2; s++) {
        const grading g = {0.25 / fineness, mfs_image_rate(radius[s], radius[1 - s], rule.gap),
                           0.5 / (fineness + 0.15 * fmax(0, log(0.03 * rule.ratio / rule.gap)))};
        lay_rings(&g, 1, 1.5 * fineness, 1 - 2 * s, &pair->proxy[s]);
        lay_rings(&g, 2, 0, 1 - 2 * s, &pair->collocation[s]);
    }
    pair->green = mfs_blocks_take(pool, waves, mfs_pair_row(pair, 2), mfs_pair_column(pair, 2));
    if (pool->failed)
        return MFS_NO_MEMORY;
    for (int to = 0; to < 2; to++)
        for (int from = 0; from < 2; from++)
            mfs_ring_green(physics, &pair->collocation[to], radius[to] / radius[from],
                           (to - from) * (1 + rule.ratio + rule.gap) / radius[from],
                           &pair->proxy[from], physics->potentials, &pair->green,
                           mfs_pair_row(pair, to), mfs_pair_column(pair, from));
    return MFS_OK;
}

/* One wave of the spheres first .. last - 1, with the rigid motion of each as further columns. */
typedef struct {
    const mfs_pair *pair;
    int m, first, last, rigid, columns;
    int row, rows, column, unknowns;
    double *data, *strengths; /* rows, and unknowns, by columns + rigid * spheres */
} problem;

static mfs_status begin_problem(problem *p, const mfs_pair *pair, int m, int first, int last,
                                int columns, mfs_pool *pool) {
    *p = (problem){pair,
                   m,
                   first,
                   last,
                   mfs_ring_rigid_count(&pair->physics, m),
                   columns,
                   mfs_pair_row(pair, first),
                   0,
                   mfs_pair_column(pair, first),
                   0,
                   NULL,
                   NULL};
    p->rows = mfs_pair_row(pair, last) - p->row;
    p->unknowns = mfs_pair_column(pair, last) - p->column;
    p->data = MFS_TAKE(pool, p->rows * (columns + MFS_PAIR_EXTRA), double);
    p->strengths = MFS_TAKE(pool, p->unknowns * (columns + MFS_PAIR_EXTRA), double);
    const int components = pair->physics.components;
    for (int k = 0; k < p->rigid * (last - first) && !pool->failed; k++) {
        const int s = first + k / p->rigid;
        double *field = p->data + (columns + k) * p->rows + mfs_pair_row(pair, s) - p->row;
        for (int i = 0; i < pair->collocation[s].count * components; i++)
            field[i] = mfs_ring_rigid(&pair->physics, m, k % p->rigid, &pair->collocation[s],
                                      i / components, i % components);
    }
    return pool->failed ? MFS_NO_MEMORY : MFS_OK;
}

/* Of the component at this index, in the plane between the spheres. */
static double mirror_sign(int index, int width) {
    return index % width == 2 ? -1 : 1;
}

/* Equal spheres are mirror images, so their fit splits into an even half and an odd one. This takes
 * each column's halves to their sum and difference, or back. */
static void fold_halves(double *columns, int count, int half, int width, bool back) {
    for (double *a = columns; a < columns + (ptrdiff_t)2 * half * count; a += (ptrdiff_t)2 * half)
        for (int i = 0; i < half; i++) {
            const double sign = mirror_sign(i, width), own = a[i],
                         other = back ? a[half + i] : sign * a[half + i];
            a[i] = (own + other) * (back ? 0.5 : 1);
            a[half + i] = (own - other) * (back ? 0.5 * sign : 1);
        }
}

/* One of `parts`, which are the whole fit or those two halves. */
static mfs_status fit_part(const problem *p, int parts, int part, mfs_pool *pool) {
    const mfs_blocks *green = &p->pair->green;
    const int n = p->unknowns / parts, rows = p->rows / parts, all = p->columns + MFS_PAIR_EXTRA;
    double *a = MFS_TAKE(pool, rows * n, double), *r = MFS_TAKE(pool, n * n, double);
    double *t = MFS_TAKE(pool, MFS_PANEL * (2 * n + all), double);
    if (pool->failed)
        return MFS_NO_MEMORY;
    for (int j = 0; j < n; j++) {
        const double *own = mfs_block_column(green, p->m, p->column + j) + p->row;
        memcpy(a + j * rows, own, (size_t)rows * sizeof *a);
        if (parts == 2)
            mfs_subtract(rows, (2 * part - 1) * mirror_sign(j, p->pair->physics.potentials),
                         mfs_block_column(green, p->m, n + j), a + j * rows);
        r[j * n + j] = 1e-3 * exp(-p->pair->rule.digits) * sqrt(mfs_dot(p->rows, own, own));
    }
    mfs_stacked_qr(rows, n, r, a, rows, t, t + MFS_PANEL * n);
    mfs_stacked_solve(rows, n, r, a, rows, t, all, p->strengths + part * n, p->unknowns,
                      p->data + part * rows, p->rows, t + MFS_PANEL * n);
    return MFS_OK;
}

/* Fits every column as if the spheres were held. */
static mfs_status fit_held(const problem *p, mfs_pool *pool) {
    const mfs_physics *physics = &p->pair->physics;
    if (p->last - p->first < 2 || p->pair->rule.ratio != 1)
        return fit_part(p, 1, 0, pool);
    const int all = p->columns + MFS_PAIR_EXTRA;
    fold_halves(p->data, all, p->rows / 2, physics->components, false);
    MFS_TRY(fit_part(p, 2, 0, pool));
    MFS_TRY(fit_part(p, 2, 1, pool));
    fold_halves(p->strengths, all, p->unknowns / 2, physics->potentials, true);
    return MFS_OK;
}

/* Load k of the problem's spheres, for one column of strengths. */
static double load_of(const problem *p, int k, int column) {
    const mfs_pair *pair = p->pair;
    const int s = p->first + k / p->rigid, width = pair->physics.potentials;
    const double *own = p->strengths + column * p->unknowns + mfs_pair_column(pair, s) - p->column;
    double sum = 0;
    for (int i = 0; i < pair->proxy[s].count * width; i++)
        sum += own[i] * mfs_ring_rigid(&pair->physics, p->m, k % p->rigid, &pair->proxy[s],
                                       i / width, i % width);
    return p->m ? sum / 2 : sum;
}

/* Gaussian elimination. The matrix is a resistance matrix with scaled rows, and needs no pivots. */
static void solve_small(int n, double a[MFS_PAIR_EXTRA][MFS_PAIR_EXTRA + 1]) {
    for (int k = 0; k < n; k++)
        for (int i = 0; i < n; i++) {
            const double factor = i == k ? 0 : a[i][k] / a[k][k];
            for (int j = 0; j <= n; j++)
                a[i][j] -= factor * a[k][j];
        }
    for (int k = 0; k < n; k++)
        a[k][n] /= a[k][k];
}

/* Adds to a column the motions that meet what is given: a held sphere's own, or a free one's load.
 * `given` and `answer` have 2 numbers for each of the pair's spheres; either may be NULL. */
static void move_spheres(const problem *p, double resistance[MFS_PAIR_EXTRA][MFS_PAIR_EXTRA],
                         int column, const double *given, double *answer) {
    const int n = p->rigid * (p->last - p->first);
    double a[MFS_PAIR_EXTRA][MFS_PAIR_EXTRA + 1];
    for (int k = 0; k < n; k++) {
        const int s = p->first + k / p->rigid;
        const bool held = p->pair->rule.held[s];
        for (int j = 0; j < n; j++)
            a[k][j] = held ? j == k : resistance[k][j];
        a[k][n] = (given ? given[2 * s + k % p->rigid] : 0) - (held ? 0 : load_of(p, k, column));
    }
    solve_small(n, a);
    for (int k = 0; k < n; k++)
        for (int i = 0; i < p->unknowns; i++)
            p->strengths[column * p->unknowns + i] +=
                a[k][n] * p->strengths[(p->columns + k) * p->unknowns + i];
    for (int k = 0; k < n && answer; k++) {
        const int s = p->first + k / p->rigid;
        answer[2 * s + k % p->rigid] = p->pair->rule.held[s] ? load_of(p, k, column) : a[k][n];
    }
}

/* `given` and `answers` are the extra rows of the first column; the next are `pitch` apart. */
static mfs_status solve_problem(const problem *p, const double *given, double *answers, int pitch,
                                mfs_pool *pool) {
    MFS_TRY(fit_held(p, pool));
    double resistance[MFS_PAIR_EXTRA][MFS_PAIR_EXTRA] = {{0}};
    const int n = p->rigid * (p->last - p->first);
    for (int k = 0; k < n * n; k++)
        resistance[k / n][k % n] = load_of(p, k / n, p->columns + k % n);
    for (int j = 0; j < p->columns && n > 0; j++)
        move_spheres(p, resistance, j, given ? given + j * pitch : NULL,
                     answers ? answers + j * pitch : NULL);
    return MFS_OK;
}

static mfs_status solve_wave(const mfs_pair *pair, int m, const mfs_blocks *incoming,
                             const mfs_blocks *strengths, mfs_pool *pool) {
    const int columns = incoming->columns, pitch = mfs_length(incoming);
    const double *in = mfs_block(incoming, m);
    problem both, alone;
    MFS_TRY(begin_problem(&both, pair, m, 0, 2, columns, pool));
    for (int s = pair->rule.wall; s < 2; s++) {
        MFS_TRY(begin_problem(&alone, pair, m, s, s + 1, columns, pool));
        for (int j = 0; j < columns; j++)
            for (int i = 0; i < alone.rows; i++)
                alone.data[j * alone.rows + i] = -in[j * pitch + alone.row + i];
        MFS_TRY(solve_problem(&alone, in + both.rows, NULL, pitch, pool));
        const int row = mfs_pair_row(pair, 1 - s);
        mfs_gemm("NN", both.rows - alone.rows, columns, alone.unknowns, -1,
                 mfs_column(&pair->green, alone.column) + m * both.rows + row,
                 mfs_length(&pair->green), alone.strengths, alone.unknowns, 0, both.data + row,
                 both.rows);
    }
    double *out = mfs_block(strengths, m);
    MFS_TRY(solve_problem(&both, NULL, out + both.unknowns, mfs_length(strengths), pool));
    for (int j = 0; j < columns; j++)
        memcpy(out + j * mfs_length(strengths), both.strengths + j * both.unknowns,
               (size_t)both.unknowns * sizeof *out);
    return MFS_OK;
}

mfs_status mfs_pair_solve(const mfs_pair *pair, const mfs_blocks *incoming,
                          const mfs_blocks *strengths) {
    int failures = 0;
#pragma omp parallel for schedule(dynamic) reduction(+ : failures) if (mfs_may_fork())
    for (int m = 0; m < pair->green.count; m++) {
        mfs_pool pool = {0};
        failures += mfs_release(&pool, solve_wave(pair, m, incoming, strengths, &pool)) != MFS_OK;
    }
    return failures ? MFS_NO_MEMORY : MFS_OK;
}

static mfs_status fit_wave(const mfs_pair *pair, int m, const mfs_blocks *data,
                           const mfs_blocks *strengths, mfs_pool *pool) {
    problem both;
    MFS_TRY(begin_problem(&both, pair, m, 0, 2, data->columns, pool));
    for (int k = 0; k < data->columns; k++)
        memcpy(both.data + k * both.rows, mfs_block_column(data, m, k),
               (size_t)both.rows * sizeof(double));
    MFS_TRY(fit_held(&both, pool));
    for (int k = 0; k < data->columns; k++)
        memcpy(mfs_block_column(strengths, m, k), both.strengths + k * both.unknowns,
               (size_t)both.unknowns * sizeof(double));
    return MFS_OK;
}

mfs_status mfs_pair_fit(const mfs_pair *pair, const mfs_blocks *data, const mfs_blocks *strengths) {
    for (int m = 0; m < pair->green.count; m++) {
        mfs_pool pool = {0};
        MFS_TRY(mfs_release(&pool, fit_wave(pair, m, data, strengths, &pool)));
    }
    return MFS_OK;
}
