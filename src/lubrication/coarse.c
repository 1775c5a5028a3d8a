/* In amplitudes scaled by the root of each size, the system is [I B^T; B I] a = b. At the wall it
 * is (I + B) a = b. */
#include "lubrication/coarse.h"

#include "base/linalg.h"
#include "domain/wall.h"
#include "geometry/ellipsoid.h"
#include "response/sphere_modes.h"

#include <string.h>

enum { RUN = 32 }; /* targets at a time, so that their matrix stays in cache */

/* Spheres meet through expansions, just as they do in the product. The coarse resistance is large
 * in a narrow gap, so any other way would leave an error that the correction does not cancel. */
typedef struct {
    const mfs_close_pair *pair;
    const mfs_modes *source, *target;
    int orders[2], order; /* of those two, and the higher */
    const mfs_harmonics *tables;
    double *multipole, *mirrored, *plain;
} sphere_pair;

/* Adds the local expansion that one mode makes about side 1. */
static void send_mode(const sphere_pair *s, int mode, double *local) {
    const mfs_close_pair *pair = s->pair;
    const mfs_particle *from = &pair->particle[pair->first], *to = &pair->particle[1];
    const mfs_equation equation = pair->physics.equation;
    if (mfs_is_axial(s->source)) {
        mfs_axial_multipole(s->source, mode, s->orders[0], from->size, s->multipole);
    } else {
        mfs_mode_strengths(s->source, mode, s->plain);
        mfs_sphere_multipole(equation, pair->kernels, s->tables, s->orders[0],
                             &s->source->level->points, s->plain, from, s->multipole);
    }
    if (pair->first)
        mfs_reflect_multipole(equation, MFS_DOUBLE, s->order, from->centre.e[2] / from->size,
                              s->multipole, s->mirrored);
    const mfs_transfer transfer = {pair->first ? s->mirrored : s->multipole,
                                   v3_sub(to->centre, v3_scale(pair->first ? -1 : 1, from->centre)),
                                   from->size, s->orders[0], s->orders[1]};
    pair->kernels->translate(equation, s->tables, MFS_MULTIPOLE_TO_LOCAL, &transfer, 1, to->size,
                             local);
}

static void receive_mode(const sphere_pair *s, const double *local, double *folded) {
    const mfs_points *targets = &s->target->level->points;
    const int width = s->pair->physics.potentials;
    memset(s->plain, 0, (size_t)width * targets->cloud.stride * sizeof *s->plain);
    s->pair->kernels->evaluate(s->pair->physics.equation, s->tables, s->orders[1], local,
                               &targets->cloud, &s->pair->particle[1].rotation, s->plain);
    mfs_fold_add(width, targets, s->plain, folded);
}

static mfs_status couple_spheres(const mfs_close_pair *pair, double *b, mfs_pool *pool) {
    const mfs_modes *source = pair->modes[pair->first], *target = pair->modes[1];
    const mfs_modes *higher = source->degree > target->degree ? source : target;
    const int width = pair->physics.potentials;
    sphere_pair s = {.pair = pair,
                     .source = source,
                     .target = target,
                     .orders = {mfs_sphere_order(source->degree, pair->first),
                                mfs_sphere_order(target->degree, pair->first)},
                     .order = mfs_sphere_order(higher->degree, pair->first),
                     .tables = &higher->axial->terms->tables};
    const int length = width * mfs_terms(s.orders[1]);
    s.multipole = MFS_TAKE(pool, width * mfs_terms(s.order), double);
    s.mirrored = MFS_TAKE(pool, width * mfs_terms(s.order), double);
    s.plain = MFS_TAKE(pool, width * higher->level->points.cloud.stride, double);
    double *locals = MFS_TAKE(pool, (int64_t)length * source->count, double);
    const mfs_blocks incoming = mfs_fields_take(pool, &pair->physics, &target->level->points,
                                                mfs_is_axial(target) ? 0 : source->count);
    if (pool->failed)
        return MFS_NO_MEMORY;
    for (int k = 0; k < source->count; k++)
        send_mode(&s, k, locals + (ptrdiff_t)k * length);
    for (int k = 0; k < incoming.columns; k++)
        receive_mode(&s, locals + (ptrdiff_t)k * length, mfs_column(&incoming, k));
    if (mfs_is_axial(target))
        mfs_amplitudes_of_locals(target, source->count, length, locals, b, NULL);
    else
        mfs_modes_project(target, &target->strengths, &incoming, b, target->count);
    return MFS_OK;
}

/* Folds the field of each of one side's modes on the other's points, or its reflection on its own.
 */
static mfs_status find_incoming(const mfs_close_pair *pair, int from, int to,
                                const mfs_blocks *incoming, mfs_pool *pool) {
    const int width = pair->physics.potentials;
    const mfs_modes *source = pair->modes[from];
    const mfs_blocks *strengths = &source->strengths;
    const mfs_points *targets = &pair->modes[to]->level->points, *sources = &source->level->points;
    const mfs_frame frame = mfs_frame_between(&pair->particle[to], &pair->particle[from]);
    const mfs_reflector reflection = {mfs_wall_seen_by(&pair->particle[1]), true};
    const int stride = targets->cloud.stride;
    double *room = MFS_TAKE(pool, width * RUN * (int64_t)mfs_length(strengths), double);
    double *field = MFS_TAKE(pool, width * RUN * source->count, double);
    double *plain = MFS_TAKE(pool, (int64_t)width * stride * source->count, double);
    if (pool->failed)
        return MFS_NO_MEMORY;
    for (int first = 0; first < targets->cloud.count; first += RUN) {
        const int count = MFS_MIN(RUN, targets->cloud.count - first);
        double x[3 * RUN];
        for (int i = 0; i < 3 * RUN; i++)
            x[i] = mfs_carry(&frame, mfs_point(targets, first + i % RUN % count)).e[i / RUN];
        const mfs_cloud cloud = {count, RUN, {[MFS_DOUBLE] = x}, width == 4};
        mfs_modes_field(source, pair->kernels, sources, strengths, &cloud,
                        from == to ? &reflection : NULL, room, field);
        for (int64_t k = 0; k < source->count; k++)
            for (int i = 0; i < count; i++) {
                const double *in = field + k * width * RUN + i;
                double *out = plain + k * width * stride + first + i;
                out[0] = in[0];
                if (width == 1)
                    continue;
                const vec3 u =
                    m3_apply_transposed(&frame.rotation, v3(in[0], in[RUN], in[2 * RUN]));
                for (int c = 0; c < 4; c++)
                    out[c * stride] = c < 3 ? u.e[c] : frame.scale * in[3 * RUN];
            }
    }
    for (int64_t k = 0; k < source->count; k++)
        mfs_fold_add(width, targets, plain + k * width * stride, mfs_column(incoming, (int)k));
    return MFS_OK;
}

static mfs_status couple_shapes(const mfs_close_pair *pair, int from, int to, double *b,
                                mfs_pool *pool) {
    const mfs_modes *target = pair->modes[to];
    const mfs_blocks incoming =
        mfs_fields_take(pool, &pair->physics, &target->level->points, pair->modes[from]->count);
    MFS_TRY(find_incoming(pair, from, to, &incoming, pool));
    mfs_modes_project(target, &target->strengths, &incoming, b, target->count);
    return MFS_OK;
}

/* b = L^T of the data, plus the slip's amplitudes. */
static void pose(const mfs_close_pair *pair, int side, double *b) {
    const mfs_modes *m = pair->modes[side];
    const int cases = mfs_case_count(pair);
    const double root = sqrt(pair->particle[side].size);
    for (int which = 0; which < cases; which++) {
        double data[MFS_MAX_OUTPUTS];
        mfs_case_data(pair, side, which, data);
        mfs_gemm("TN", m->count, 1, m->physics.outputs, root, m->outputs, m->physics.outputs, data,
                 MFS_MAX_OUTPUTS, 0, b + which * m->count, m->count);
    }
    for (int k = 0; k < m->count && pair->slip; k++)
        b[(cases - 1) * m->count + k] = root * pair->slip_amplitudes[side][k];
}

static mfs_status solve(const mfs_close_pair *pair, mfs_pair_outputs *outputs, mfs_pool *pool) {
    const bool spheres =
        mfs_is_sphere(&pair->particle[pair->first].form) && mfs_is_sphere(&pair->particle[1].form);
    /* The cost goes mostly with the side that sends, so that is the one with fewer modes. */
    const int from = pair->first || (!spheres && pair->modes[1]->count < pair->modes[0]->count),
              to = pair->first ? 1 : 1 - from;
    const int cases = mfs_case_count(pair), n = pair->modes[from]->count,
              m = pair->modes[to]->count;
    double *b = MFS_TAKE(pool, m * n, double), *system = MFS_TAKE(pool, n * n, double), *a[2];
    a[from] = MFS_TAKE(pool, n * cases, double);
    a[1 - from] = MFS_TAKE(pool, m * cases, double);
    MFS_TRY(spheres ? couple_spheres(pair, b, pool) : couple_shapes(pair, from, to, b, pool));
    for (int k = 0; k < n; k++)
        system[k * n + k] = 1;
    pose(pair, 1, a[1]);
    bool positive = false;
    if (pair->first == 1) {
        mfs_subtract((int64_t)n * n, -1, b, system);
        for (int k = 0; k < n * n; k++) /* truncation leaves a skew part, as in the product */
            b[k] = (system[k] + system[k % n * n + k / n]) / 2;
        positive = mfs_solve_positive(n, 0, b, a[1]) && mfs_solve_general(n, cases, system, a[1]);
    } else {
        const double scale = sqrt(pair->particle[to].size / pair->particle[from].size);
        pose(pair, 0, a[0]);
        mfs_gram_add(n, m, -scale * scale, b, m, system, n);
        mfs_gemm("TN", n, cases, m, -scale, b, m, a[to], m, 1, a[from], n);
        positive = mfs_solve_positive(n, cases, system, a[from]);
        mfs_gemm("NN", m, cases, n, -scale, b, m, a[from], n, 1, a[to], m);
    }
    for (int side = pair->first; side < 2; side++) {
        const mfs_modes *own = pair->modes[side];
        mfs_gemm("NN", own->physics.outputs, cases, own->count, 1 / sqrt(pair->particle[side].size),
                 own->outputs, own->physics.outputs, a[side], own->count, 0, outputs->e[side][0],
                 MFS_MAX_OUTPUTS);
    }
    return positive ? MFS_OK : MFS_INACCURATE;
}

mfs_status mfs_coarse_pair(const mfs_close_pair *pair, mfs_reduced *reduced) {
    mfs_pool pool = {0};
    mfs_pair_outputs outputs = {0};
    MFS_TRY(mfs_release(&pool, solve(pair, &outputs, &pool)));
    return mfs_pair_reduce(pair, &outputs, reduced) ? MFS_OK : MFS_INACCURATE;
}
