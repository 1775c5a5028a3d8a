/* The single layer on a sphere is diagonal in harmonics: the scalar ones, or three families of
 * vector ones (Corona and Veerapaneni, 2018). Scale each to unit energy, and let L hold their
 * fields as strengths on the level, and O their outputs. By reciprocity, a sphere that has the
 * motion U in the incoming field x then has the amplitudes O^T U - L^T x. */
#include "response/sphere_response.h"

#include "base/error.h"
#include "base/linalg.h"
#include "base/machine.h"
#include "geometry/ellipsoid.h"
#include "tuning/constants.h"

/* No higher degree has an output, and so many points integrate those exactly. */
enum { OUTPUT_DEGREE = 2, OUTPUT_POINTS = 32 };

/* Of a harmonic Y of degree n at the direction e, with W the gradient of its solid harmonic. */
typedef enum {
    GRADIENT, /* W; or Y, for a potential */
    SWIRL,    /* e x W */
    POTENTIAL /* W - (2n + 1) Y e, which is a potential flow outside */
} family;

bool mfs_is_exact_sphere(const mfs_response *r) {
    return r->level >= 0 && r->rule.degree == 0 && !r->rule.by_hand &&
           mfs_is_sphere(&r->prototype->form);
}

static int block_of(family f, int n, int m) {
    return mfs_harmonic_parities(n, m) ^ (f == SWIRL ? 7 : 0);
}

/* Stokes flow has nothing of degree 0. */
static int families_of(const mfs_physics *physics, int n) {
    return physics->equation == MFS_LAPLACE ? 1 : 3 * (n > 0);
}

static int most_in_a_block(const mfs_physics *physics, int degree) {
    int count[8] = {0}, most = 0;
    for (int n = 0; n <= degree; n++)
        for (int m = -n; m <= n; m++)
            for (int f = 0; f < families_of(physics, n); f++) {
                const int own = ++count[block_of((family)f, n, m)];
                most = MFS_MAX(most, own);
            }
    return most;
}

/* The factor that gives a harmonic unit energy, as a value on the surface or as a density. */
static double unit_energy(const mfs_physics *physics, family f, int n, bool density) {
    const double odd = 2 * n + 1;
    const double eigenvalue[3] = {(n + 1) / (odd * (odd - 2)), 1 / odd, n / (odd * (odd + 2))},
                 mean_square[3] = {n, n * (n + 1) / odd, n + 1};
    const bool scalar = physics->equation == MFS_LAPLACE;
    const double own = physics->green * eigenvalue[scalar ? SWIRL : f];
    return sqrt((density ? 1 / own : own) / (4 * MFS_PI * (scalar ? 1 / odd : mean_square[f])));
}

/* The flows at r e that have each family's values on the unit sphere, times r^n. */
static void find_flows(int n, double r, vec3 e, double y, vec3 w, vec3 flows[3]) {
    const vec3 v = v3_step(w, -(2 * n + 1) * y, e);
    flows[GRADIENT] = v3_step(w, (1 / (r * r) - 1) * n * (2 * n - 1) / (2 * n + 2), v);
    flows[SWIRL] = v3_scale(1 / r, v3_cross(e, w));
    flows[POTENTIAL] = v3_scale(1 / (r * r), v);
}

/* Point i's rows. The images of a point have its value up to a sign, so it needs no transform. */
static void fill_point(const mfs_physics *physics, int degree, const mfs_points *points, int i,
                       bool density, const mfs_blocks *fields) {
    const double r = v3_norm(points->point[i]);
    const vec3 e = v3_scale(1 / r, points->point[i]);
    double harmonics[mfs_terms(degree)],
        power = sqrt(8) * (density ? v3_norm(points->normal[i]) : 1);
    int next[8] = {0};
    mfs_solid_harmonics(degree, e, harmonics);
    for (int n = 0; n <= degree; n++, power /= r) {
        double factor[3];
        for (int f = 0; f < families_of(physics, n); f++)
            factor[f] = power * unit_energy(physics, (family)f, n, density);
        for (int m = -n; m <= n; m++) {
            const double y = harmonics[n * n + n + m];
            vec3 flows[3] = {v3(y / r, 0, 0)};
            if (physics->equation == MFS_STOKES)
                find_flows(n, r, e, y, mfs_harmonic_gradient(n, m, harmonics), flows);
            for (int f = 0; f < families_of(physics, n); f++) {
                const int block = block_of((family)f, n, m);
                double *column = mfs_block_column(fields, block, next[block]++);
                for (int c = 0; c < physics->components; c++)
                    column[c * points->count + i] = factor[f] * flows[f].e[c];
            }
        }
    }
}

/* The harmonics' fields at some points; or their densities, times each point's area. */
static mfs_blocks take_harmonics(const mfs_physics *physics, int degree, const mfs_points *points,
                                 bool density, int columns, mfs_pool *pool) {
    const mfs_blocks fields = mfs_fields_take(pool, physics, points, columns);
    if (!pool->failed)
        MFS_SHARED_LOOP(points->count > 32, static,
                        for (int i = 0; i < points->count; i++)
                            fill_point(physics, degree, points, i, density, &fields));
    return fields;
}

/* O and L. */
static mfs_status find_harmonics(const mfs_response *r, mfs_pool *pool, mfs_blocks *outputs,
                                 mfs_blocks *strengths) {
    const mfs_level *level = r->prototype->level[r->level];
    const mfs_physics *physics = &level->physics;
    const mfs_form *form = &r->prototype->form;
    const int degree = (int)(SPHERE_DEGREE * sqrt(level->points.cloud.count)),
              columns = most_in_a_block(physics, degree);
    mfs_points surface;
    MFS_TRY(form->kind->sample(form, (mfs_sampling){OUTPUT_POINTS, 0, false}, pool, &surface));
    const mfs_blocks fields = mfs_output_fields(pool, physics, &surface, physics->outputs),
                     rigid = mfs_columns(&fields, 0, physics->freedoms),
                     densities =
                         take_harmonics(physics, OUTPUT_DEGREE, &surface, true, columns, pool),
                     seen = take_harmonics(physics, degree, &level->check, false, columns, pool),
                     loads = mfs_blocks_take(pool, 8, physics->freedoms, columns);
    *outputs = mfs_blocks_take(pool, 8, physics->outputs, columns);
    *strengths = mfs_fields_take(pool, physics, &level->points, columns);
    if (pool->failed)
        return MFS_NO_MEMORY;
    mfs_blocks_multiply("TN", 1, &fields, &densities, 0, outputs);
    mfs_blocks_multiply("TN", 1, &rigid, &densities, 0, &loads);
    mfs_level_match(level, &seen, &loads, strengths);
    return MFS_OK;
}

/* c = alpha a b^T in each block. */
static void multiply_transposed(double alpha, const mfs_blocks *a, const mfs_blocks *b,
                                const mfs_blocks *c) {
    MFS_SHARED_LOOP(a->rows > 32, static,
                    for (int k = 0; k < a->count; k++)
                        mfs_gemm("NT", c->rows, c->columns, a->columns, alpha, mfs_block(a, k),
                                 mfs_length(a), mfs_block(b, k), mfs_length(b), 0, mfs_block(c, k),
                                 mfs_length(c)));
}

/* Turns the response of a held sphere into that of a free one. Its resistance is diagonal. */
static void release(mfs_response *r) {
    const int length = mfs_length(&r->matrix), rows = r->matrix.rows, width = r->readout.columns;
    for (int k = 0; k < r->loading.columns; k++) {
        double *loading = mfs_column(&r->loading, k), *readout = mfs_column(&r->readout, k);
        const double mobility = r->self[k * width + k] = 1 / r->self[k * width + k];
        for (int first = 0; first < length; first += rows)
            mfs_gemm("NT", rows, rows, 1, mobility, loading + first, length, loading + first,
                     length, 1, r->matrix.data + first, length);
        for (int i = 0; i < length; i++)
            readout[i] = loading[i] *= mobility;
    }
}

mfs_status mfs_sphere_response(mfs_response *r, mfs_pool *scratch) {
    const mfs_physics *physics = &r->prototype->physics;
    mfs_blocks outputs, strengths;
    MFS_TRY(find_harmonics(r, scratch, &outputs, &strengths));
    const int n = strengths.rows;
    const mfs_blocks self = mfs_blocks_take(scratch, 8, physics->outputs, physics->freedoms);
    r->matrix = mfs_blocks_take(&r->pool, 8, n, n);
    r->loading = mfs_blocks_take(&r->pool, 8, n, physics->freedoms);
    r->readout = mfs_blocks_take(&r->pool, 8, n, physics->outputs);
    if (scratch->failed || r->pool.failed)
        return MFS_NO_MEMORY;
    multiply_transposed(-1, &strengths, &strengths, &r->matrix);
    multiply_transposed(1, &strengths, &outputs, &r->loading);
    multiply_transposed(-1, &strengths, &outputs, &r->readout);
    multiply_transposed(1, &outputs, &outputs, &self);
    mfs_blocks_sum(&self, r->self);
    if (!r->held)
        release(r);
    return MFS_OK;
}
