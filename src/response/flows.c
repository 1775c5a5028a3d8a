#include "response/flows.h"

#include "base/linalg.h"
#include "base/machine.h"

#include <stdlib.h>
#include <string.h>

/* Lamb's three families, from a solid harmonic h of degree n and its gradient g. */
typedef enum { POTENTIAL_FLOW, SWIRL, PRESSURE_FLOW, FAMILIES } family;

static vec3 lamb(family f, int n, vec3 x, double h, vec3 g) {
    if (f != PRESSURE_FLOW)
        return f == SWIRL ? v3_cross(g, x) : g;
    return v3_scale(0.5 / ((n + 1) * (2 * n + 3)),
                    v3_step(v3_scale((n + 3) * v3_square(x), g), -2 * n * h, x));
}

/* Each harmonic's gradient and value, at each point of the level. */
static double *tabulate_harmonics(const mfs_points *points, int order, mfs_pool *pool) {
    const int terms = mfs_terms(order);
    double *table = MFS_TAKE(pool, 4 * (int64_t)terms * points->cloud.count, double);
    if (!table)
        return NULL;
#pragma omp parallel for if (terms > 50 && mfs_may_fork())
    for (int i = 0; i < points->cloud.count; i++) {
        double *own = table + 4 * i * terms;
        mfs_solid_harmonics(order, mfs_point(points, i), own + 3 * terms);
        for (int n = 0; n <= order; n++)
            for (int m = -n; m <= n; m++) {
                const vec3 gradient = mfs_harmonic_gradient(n, m, own + 3 * terms);
                for (int c = 0; c < 3; c++)
                    own[c * terms + n * n + n + m] = gradient.e[c];
            }
    }
    return table;
}

/* A field of one symmetry lies in a single block. */
static void add_folded(mfs_flows *flows, const double *folded, bool low) {
    const int n = flows->values.rows, room = flows->values.columns;
    int best = 0;
    for (int k = 1; k < flows->values.count; k++)
        if (mfs_dot(n, folded + k * n, folded + k * n) >
            mfs_dot(n, folded + best * n, folded + best * n))
            best = k;
    if (flows->count[best] == room)
        return;
    flows->low[best * room + flows->count[best]] = low;
    memcpy(mfs_block_column(&flows->values, best, flows->count[best]++), folded + best * n,
           (size_t)n * sizeof *folded);
}

/* `table` points at the harmonic's own term. */
static void fold_harmonic(const mfs_level *level, const double *table, int terms, family f, int n,
                          double *folded) {
    const mfs_points *points = &level->points;
    const int width = level->physics.potentials, stride = points->cloud.stride;
    double plain[4 * stride];
    for (int i = 0; i < points->cloud.count; i++) {
        const double *own = table + 4 * i * terms, h = own[3 * terms];
        const vec3 u = width == 1 ? v3(h, 0, 0)
                                  : lamb(f, n, mfs_point(points, i), h,
                                         v3(own[0], own[terms], own[2 * terms]));
        for (int c = 0; c < 3; c++)
            plain[c * stride + i] = u.e[c];
        plain[3 * stride + i] = f == PRESSURE_FLOW ? -h / 2 : 0;
    }
    memset(folded, 0, (size_t)mfs_length(&level->rigid) * sizeof *folded);
    mfs_fold_add(width, points, plain, folded);
}

/* A potential is like the first family's harmonic. */
mfs_status mfs_flows_build(mfs_flows *flows, const mfs_level *level, int degree, int room,
                           mfs_pool *pool) {
    const bool stokes = level->physics.equation == MFS_STOKES;
    *flows = (mfs_flows){.values = mfs_fields_take(pool, &level->physics, &level->points, room),
                         .low = MFS_TAKE(pool, level->points.images * room, bool)};
    const double *table = tabulate_harmonics(&level->points, degree + 1, pool);
    double *folded = MFS_TAKE(pool, mfs_length(&level->rigid), double);
    if (pool->failed)
        return MFS_NO_MEMORY;
    for (int k = 0; k < level->physics.freedoms; k++)
        add_folded(flows, mfs_column(&level->rigid, k), true);
    for (int d = stokes; d <= degree; d++) {
        for (family f = 0; f < (stokes && d > 1 ? FAMILIES : 1); f++)
            for (int n = d + 1 - (int)f, m = -n; m <= n; m++) {
                fold_harmonic(level, table + n * n + n + m, mfs_terms(degree + 1), f, n, folded);
                add_folded(flows, folded, abs(m) <= 2);
            }
        if (d == stokes)
            memcpy(flows->linear, flows->count, sizeof flows->linear);
    }
    return MFS_OK;
}

mfs_blocks mfs_flows_span(const mfs_flows *flows, mfs_pool *pool) {
    const int n = flows->values.rows;
    const mfs_blocks span = mfs_blocks_take(pool, flows->values.count, n, flows->values.columns);
    if (pool->failed)
        return span;
    memcpy(span.data, flows->values.data,
           (size_t)mfs_length(&span) * span.columns * sizeof(double));
#pragma omp parallel for if (span.count > 1 && mfs_may_fork())
    for (int block = 0; block < span.count; block++)
        for (int k = 0; k < flows->count[block]; k++) {
            double *q = mfs_block_column(&span, block, k), along[span.columns];
            for (int pass = 0; pass < 2 && k > 0; pass++) {
                const double *earlier = mfs_block(&span, block);
                mfs_gemm("TN", k, 1, n, 1, earlier, mfs_length(&span), q, n, 0, along, k);
                mfs_gemm("NN", n, 1, k, -1, earlier, mfs_length(&span), along, k, 1, q, n);
            }
            const double length = sqrt(mfs_dot(n, q, q));
            for (int i = 0; i < n && length > 0; i++)
                q[i] /= length;
        }
    return span;
}
