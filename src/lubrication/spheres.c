#include "lubrication/spheres.h"

#include "base/error.h"
#include "lubrication/coarse.h"
#include "resolved/pair.h"

#include <string.h>

/* The rings' digits beyond the error's, which no estimate sees. The force in a narrow gap is a
 * small difference of velocities over it, so a pair whose resistance shows whole takes more. */
static double digits_for(const mfs_close_pair *pair, double error) {
    const double squeeze = LOST_DIGITS * (1 + pair->first + fmax(0, log(0.01 / pair->gap)));
    return STIFF_DIGITS + STEP_DIGITS - log(error) +
           (pair->exacting || pair->slip ? squeeze : -LOST_DIGITS);
}

/* The points round a ring that tell its first three waves from the rest of a linear field, or of a
 * slip. */
enum { AROUND = 8, AROUND_SLIP = 32 };

/* Both sides in the pair's own axes. */
static mfs_close_pair upright(const mfs_close_pair *pair) {
    mfs_close_pair copy = *pair;
    copy.particle[0].rotation = copy.particle[1].rotation = m3_identity();
    return copy;
}

/* A case has a column for each wave, and the next for its twin. */
static mfs_ring_layout layout_of(const mfs_rings *rings, const mfs_points *points, int width,
                                 const mfs_blocks *m) {
    return (mfs_ring_layout){
        rings,        points->count / rings->count, points->count, width, m->count, m->rows,
        mfs_length(m)};
}

static mfs_status pose_slip(const mfs_close_pair *pair, const mfs_rings *rings, int side,
                            const mfs_blocks *data, double *column, mfs_pool *pool) {
    mfs_points points;
    MFS_TRY(mfs_ring_points(rings, AROUND_SLIP, false, pool, &points));
    mfs_foot *feet = MFS_TAKE(pool, points.count, mfs_foot);
    vec3 *slip = MFS_TAKE(pool, points.count, vec3);
    double *values = MFS_TAKE(pool, 3 * points.count, double);
    if (pool->failed)
        return MFS_NO_MEMORY;
    for (int k = 0; k < points.count; k++)
        feet[k].point = feet[k].normal =
            m3_apply_transposed(&pair->particle[side].rotation, points.point[k]);
    MFS_TRY(pair->slip(pair->context, side, points.count, feet, slip));
    for (int k = 0; k < 3 * points.count; k++)
        values[k] = slip[k % points.count].e[k / points.count];
    const mfs_ring_layout layout = layout_of(rings, &points, pair->physics.components, data);
    mfs_ring_analyse(&layout, values, column);
    return MFS_OK;
}

static mfs_status pose(const mfs_close_pair *pair, const mfs_pair *rings, int side,
                       const mfs_blocks *data, mfs_pool *pool) {
    const mfs_close_pair own = upright(pair);
    const int slip = mfs_case_count(pair) - 1, row = mfs_pair_row(rings, side);
    mfs_points points;
    MFS_TRY(mfs_ring_points(&rings->collocation[side], AROUND, false, pool, &points));
    const mfs_ring_layout layout =
        layout_of(&rings->collocation[side], &points, pair->physics.components, data);
    for (int which = 0; which < slip; which++) {
        double field[MFS_MAX_OUTPUTS], values[3 * points.count];
        mfs_case_data(&own, side, which, field);
        for (int k = 0; k < points.count; k++) {
            double there[MFS_MAX_OUTPUTS];
            memcpy(there, field, sizeof there);
            mfs_shift_fields(&pair->physics, points.point[k], there);
            for (int c = 0; c < pair->physics.components; c++)
                values[c * points.count + k] = there[c];
        }
        mfs_ring_analyse(&layout, values, mfs_column(data, 2 * which) + row);
    }
    return pair->slip ? pose_slip(pair, &rings->collocation[side], side, data,
                                  mfs_column(data, 2 * slip) + row, pool)
                      : MFS_OK;
}

static mfs_status read_side(const mfs_close_pair *pair, const mfs_pair *rings, int side,
                            const mfs_blocks *fitted, mfs_pair_outputs *outputs, mfs_pool *pool) {
    mfs_points points;
    MFS_TRY(mfs_ring_points(&rings->proxy[side], AROUND, false, pool, &points));
    const mfs_ring_layout layout =
        layout_of(&rings->proxy[side], &points, pair->physics.potentials, fitted);
    for (int which = 0; which < mfs_case_count(pair); which++) {
        double strengths[pair->physics.potentials * points.count];
        mfs_ring_synthesise(&layout, mfs_column(fitted, 2 * which) + mfs_pair_column(rings, side),
                            strengths);
        mfs_add_outputs(&pair->physics, points.point, points.count, strengths, points.count,
                        outputs->e[side][which]);
    }
    return MFS_OK;
}

static mfs_status solve(const mfs_close_pair *pair, double digits, mfs_pair_outputs *outputs,
                        mfs_pool *pool) {
    const double large = pair->first ? mfs_wall_radius(digits, pair->gap) : pair->particle[0].size;
    const mfs_pair_rule rule = {1 / large, pair->gap / large, {true, true}, digits, pair->first};
    const int waves = pair->physics.equation == MFS_STOKES ? 3 : 2,
              columns = 2 * mfs_case_count(pair);
    mfs_pair *rings = MFS_TAKE(pool, 1, mfs_pair);
    MFS_TRY(rings ? mfs_pair_prepare(rings, &pair->physics, rule, waves, pool) : MFS_NO_MEMORY);
    const mfs_blocks data = mfs_blocks_take(pool, waves, mfs_pair_row(rings, 2), columns),
                     fitted = mfs_blocks_take(pool, waves, mfs_pair_column(rings, 2), columns);
    for (int side = pair->first; side < 2; side++)
        MFS_TRY(pose(pair, rings, side, &data, pool));
    MFS_TRY(mfs_pair_fit(rings, &data, &fitted));
    for (int side = pair->first; side < 2; side++)
        MFS_TRY(read_side(pair, rings, side, &fitted, outputs, pool));
    return MFS_OK;
}

mfs_status mfs_exact_spheres(const mfs_close_pair *pair, double error, mfs_reduced *reduced) {
    const mfs_close_pair own = upright(pair);
    mfs_pool pool = {0};
    mfs_pair_outputs outputs = {0};
    MFS_TRY(mfs_release(&pool, solve(pair, digits_for(pair, error), &outputs, &pool)));
    return mfs_pair_reduce(&own, &outputs, reduced) ? MFS_OK : MFS_INACCURATE;
}

mfs_status mfs_coarse_spheres(const mfs_close_pair *pair, mfs_reduced *reduced) {
    mfs_close_pair own = upright(pair);
    for (int side = pair->first; side < 2; side++)
        own.modes[side] = own.modes[side]->axial;
    return mfs_coarse_pair(&own, reduced);
}
