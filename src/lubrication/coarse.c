/* In amplitudes scaled by the root of each size, the system is [I B^T; B I] a = b. At the wall it
 * is (I + B) a = b. */
#include "lubrication/coarse.h"

#include "base/linalg.h"
#include "body/sphere_modes.h"
#include "domain/wall.h"
#include "geometry/ellipsoid.h"

#include <string.h>

enum { RUN = 32 }; /* targets at a time, so that their matrix stays in cache */

/* Spheres meet through expansions, just as they do in the product. The coarse resistance is large
 * in a narrow gap, so any other way would leave an error that the correction does not cancel. */
static mfs_status find_incoming_of_spheres(const mfs_close_pair *pair, const mfs_blocks *incoming,
                                           mfs_pool *pool) {
    const mfs_modes *source = pair->modes[pair->first], *target = pair->modes[1];
    const mfs_particle *from = &pair->particle[pair->first], *to = &pair->particle[1];
    const mfs_points *sources = &source->level->points, *targets = &target->level->points;
    const mfs_equation equation = pair->physics.equation;
    const int width = pair->physics.potentials,
              orders[2] = {mfs_sphere_order(source->degree, pair->first),
                           mfs_sphere_order(target->degree, pair->first)},
              order = MFS_MAX(orders[0], orders[1]);
    const size_t terms = (size_t)width * mfs_terms(order);
    mfs_harmonics tables;
    MFS_TRY(mfs_harmonics_build(&tables, order, pool));
    double *multipole = MFS_TAKE(pool, 3 * (int64_t)terms, double), *mirrored = multipole + terms,
           *local = mirrored + terms;
    double *plain = MFS_TAKE(
        pool, (int64_t)width * MFS_MAX(sources->cloud.stride, targets->cloud.stride), double);
    double *mode = MFS_TAKE(pool, mfs_length(&source->strengths), double);
    if (pool->failed)
        return MFS_NO_MEMORY;
    const mfs_transfer transfer = {pair->first ? mirrored : multipole,
                                   v3_sub(to->centre, v3_scale(pair->first ? -1 : 1, from->centre)),
                                   from->size, order, 0};
    for (int k = 0, block = 0; k < source->count; k++) {
        while (k == source->first[block + 1])
            block++;
        const size_t rows = (size_t)source->strengths.rows;
        memset(mode, 0, (size_t)mfs_length(&source->strengths) * sizeof *mode);
        memcpy(mode + block * rows,
               mfs_column(&source->strengths, k - source->first[block]) + block * rows,
               rows * sizeof *mode);
        mfs_unfold(width, sources, mode, MFS_DOUBLE, plain);
        memset(multipole, 0, 3 * terms * sizeof *multipole);
        mfs_sphere_multipole(equation, pair->kernels, &tables, orders[0], sources, plain, from,
                             multipole);
        if (pair->first)
            mfs_reflect_multipole(equation, MFS_DOUBLE, order, from->centre.e[2] / from->size,
                                  multipole, mirrored);
        pair->kernels->translate(equation, &tables, MFS_MULTIPOLE_TO_LOCAL, &transfer, 1, to->size,
                                 local);
        memset(plain, 0, (size_t)width * targets->cloud.stride * sizeof *plain);
        pair->kernels->evaluate(equation, &tables, orders[1], local, &targets->cloud, &to->rotation,
                                plain);
        mfs_fold_add(width, targets, plain, mfs_column(incoming, k));
    }
    return MFS_OK;
}

/* Folds the field of each of side 0's modes, or each reflection of side 1's, on side 1's points. */
static mfs_status find_incoming(const mfs_close_pair *pair, const mfs_blocks *incoming,
                                mfs_pool *pool) {
    const int from = pair->first, width = pair->physics.potentials;
    const mfs_modes *source = pair->modes[from];
    const mfs_blocks *strengths = &source->strengths;
    const mfs_points *targets = &pair->modes[1]->level->points, *sources = &source->level->points;
    const mfs_frame frame = mfs_frame_between(&pair->particle[1], &pair->particle[from]);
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
                        from ? &reflection : NULL, room, field);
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

/* b = K U, plus the slip's amplitudes. */
static void pose(const mfs_close_pair *pair, int side, double *b) {
    const mfs_modes *m = pair->modes[side];
    const int cases = mfs_case_count(&pair->physics);
    const double root = sqrt(pair->particle[side].size);
    for (int which = 0; which < cases; which++) {
        double motion[MFS_MAX_MODES];
        mfs_case_motion(pair, side, which, motion);
        mfs_gemm("TN", m->count, 1, m->physics.modes, root, m->outputs, m->physics.outputs, motion,
                 MFS_MAX_MODES, 0, b + which * m->count, m->count);
    }
    for (int k = 0; k < m->count && pair->slip; k++)
        b[(cases - 1) * m->count + k] = root * pair->slip_amplitudes[side][k];
}

static mfs_status solve(const mfs_close_pair *pair, mfs_pair_outputs *outputs, mfs_pool *pool) {
    const mfs_modes *target = pair->modes[1];
    const int cases = mfs_case_count(&pair->physics), n = pair->modes[pair->first]->count,
              m = target->count;
    const bool spheres =
        mfs_is_sphere(&pair->particle[pair->first].form) && mfs_is_sphere(&pair->particle[1].form);
    const mfs_blocks incoming = mfs_fields_take(pool, &pair->physics, &target->level->points, n);
    double *b = MFS_TAKE(pool, m * n, double), *system = MFS_TAKE(pool, n * n, double);
    double *a[2] = {MFS_TAKE(pool, n * cases, double), MFS_TAKE(pool, m * cases, double)};
    MFS_TRY(spheres ? find_incoming_of_spheres(pair, &incoming, pool)
                    : find_incoming(pair, &incoming, pool));
    mfs_modes_project(target, &target->strengths, &incoming, b, m);
    for (int k = 0; k < n; k++)
        system[k * n + k] = 1;
    pose(pair, 1, a[1]);
    bool positive = false;
    if (pair->first == 1) {
        for (int k = 0; k < n * n; k++)
            system[k] += b[k];
        positive = mfs_solve_positive(n, cases, system, a[1]);
    } else {
        const double scale = 1 / sqrt(pair->particle[0].size);
        pose(pair, 0, a[0]);
        mfs_gram_add(n, m, -scale * scale, b, m, system, n);
        mfs_gemm("TN", n, cases, m, -scale, b, m, a[1], m, 1, a[0], n);
        positive = mfs_solve_positive(n, cases, system, a[0]);
        mfs_gemm("NN", m, cases, n, -scale, b, m, a[0], n, 1, a[1], m);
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
    mfs_pair_reduce(pair, &outputs, reduced);
    return MFS_OK;
}
