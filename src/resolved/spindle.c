#include "resolved/spindle.h"

#include "base/error.h"
#include "base/linalg.h"
#include "response/lsq.h"

/* In radii. */
static const double LENGTH = 1.3;

/* Of the check rings, over their distance from the contact. A shorter one would need too many. */
static const double LEAST_STEP = 0.08;

/* From just past the contact to beyond the centre, with rings that are spaced, and wide, in
 * proportion to their distance from the check surface's tip. */
static void lay_spindle(mfs_spindle_rule rule, mfs_rings *rings) {
    const double span = log1p(LENGTH / rule.reach), side = 1 - 2 * rule.side;
    rings->count = (int)round(rule.rings * span / log1p(LENGTH / MFS_USUAL_REACH));
    for (int i = 0; i < rings->count; i++) {
        const double t = MFS_PI * (i + 0.5) / rings->count,
                     distance = rule.reach * exp(span * (1 - cos(t)) / 2);
        rings->height[i] = side * (1 + rule.reach - distance);
        rings->radius[i] = 0.9 * sin(t) * distance / (1 + 0.6 * distance);
        rings->flux[i] = 0.2 * distance;
    }
}

/* What comes in is made by sources on a surface well above the sphere. What goes out is matched on
 * one that hugs it, but for a bump over the contact, where no third particle can reach. One that
 * crowds the contact is close to the surface too, so that is then the sphere's own. */
static void lay_check(mfs_spindle_rule rule, int direction, mfs_rings *rings) {
    const double scale = rule.reach / MFS_USUAL_REACH;
    const double hugging = scale < 1 ? 0 : 0.05;
    rings->count = 0;
    for (double angle = 0, step = 0; rings->count < MFS_MAX_RINGS; angle += step) {
        const double room = fmin(MFS_USUAL_REACH, hypot(rule.reach, angle / 2));
        step = room * fmax(LEAST_STEP, 2.0 / rule.rings);
        const double middle = angle + step / 2, bump = exp(-pow(middle / (0.6 * scale), 2));
        const double height = direction == MFS_INWARD
                                  ? 2.3 * room
                                  : hugging * room / MFS_USUAL_REACH + rule.reach * bump;
        if (middle > MFS_PI - step / 4)
            break;
        rings->radius[rings->count] = (1 + height) * sin(middle);
        rings->height[rings->count++] = (1 + height) * cos(middle) * (1 - 2 * rule.side);
    }
}

static mfs_status find_dual(mfs_spindle *spindle, const mfs_physics *physics, int direction,
                            mfs_pool *scratch) {
    const mfs_blocks *dual = &spindle->dual[direction];
    const mfs_blocks green = mfs_blocks_take(scratch, dual->count, dual->rows, dual->columns);
    mfs_points rows;
    MFS_TRY(mfs_points_begin(&rows, green.rows, 1, scratch));
    mfs_ring_green(physics, &spindle->check[direction], 1, 0, &spindle->rings, physics->potentials,
                   &green, 0, 0);
    mfs_lsq inverse;
    MFS_TRY(mfs_lsq_factorise(&inverse, green, &rows, (mfs_damping){spindle->rule.damping, false},
                              scratch));
    return mfs_lsq_dual(&inverse, dual);
}

mfs_status mfs_spindle_build(mfs_spindle *spindle, const mfs_physics *physics,
                             mfs_spindle_rule rule, mfs_pool *pool) {
    spindle->rule = rule;
    lay_spindle(rule, &spindle->rings);
    MFS_TRY(mfs_ring_points(&spindle->rings, rule.around, physics->equation == MFS_STOKES, pool,
                            &spindle->points));
    for (int direction = 0; direction < 2; direction++) {
        lay_check(rule, direction, &spindle->check[direction]);
        spindle->dual[direction] = mfs_blocks_take(
            pool, rule.around / 2, physics->components * spindle->check[direction].count,
            physics->potentials * spindle->rings.count);
        mfs_pool scratch = {0};
        MFS_TRY(mfs_release(&scratch, pool->failed
                                          ? MFS_NO_MEMORY
                                          : find_dual(spindle, physics, direction, &scratch)));
    }
    return MFS_OK;
}

/* c += op(a) b in each block, for parts of larger matrices. */
typedef struct {
    const mfs_blocks *blocks;
    int row, column;
} part;

static void multiply(const char *ops, int m, int n, int k, part a, part b, part c) {
    const part all[3] = {a, b, c};
    for (int block = 0; block < c.blocks->count; block++) {
        double *at[3];
        for (int i = 0; i < 3; i++)
            at[i] =
                mfs_column(all[i].blocks, all[i].column) + block * all[i].blocks->rows + all[i].row;
        mfs_gemm(ops, m, n, k, 1, at[0], mfs_length(a.blocks), at[1], mfs_length(b.blocks), 1,
                 at[2], mfs_length(c.blocks));
    }
}

static mfs_status fill_matrix(mfs_pair *pair, const mfs_spindle *const spindle[2],
                              const mfs_blocks *matrix, mfs_pool *pool) {
    const mfs_physics *physics = &pair->physics;
    const int waves = matrix->count, side = matrix->rows, rows = mfs_pair_row(pair, 2),
              columns = mfs_pair_column(pair, 2);
    const mfs_blocks incoming = mfs_blocks_take(pool, waves, rows + MFS_PAIR_EXTRA, side);
    const mfs_blocks strengths = mfs_blocks_take(pool, waves, columns + MFS_PAIR_EXTRA, side);
    mfs_blocks in[2], out[2], seen[2];
    for (int s = 0; s < 2; s++) {
        in[s] = mfs_blocks_take(pool, waves, physics->components * pair->collocation[s].count,
                                spindle[s]->dual->rows);
        out[s] = mfs_blocks_take(pool, waves, spindle[s]->dual->rows,
                                 physics->potentials * pair->proxy[s].count);
        seen[s] = mfs_blocks_take(pool, waves, spindle[s]->dual->rows, side);
    }
    if (pool->failed)
        return MFS_NO_MEMORY;
    const int start[2] = {0, spindle[0]->dual->columns}, first = pair->rule.wall;
    for (int s = first; s < 2; s++) {
        const mfs_blocks *dual = &spindle[s]->dual[MFS_INWARD];
        mfs_ring_green(physics, &pair->collocation[s], 1, 0, &spindle[s]->check[MFS_INWARD],
                       physics->components, &in[s], 0, 0);
        multiply("NN", in[s].rows, dual->columns, dual->rows, (part){&in[s], 0, 0},
                 (part){dual, 0, 0}, (part){&incoming, mfs_pair_row(pair, s), start[s]});
    }
    for (int k = 0; k < waves * MFS_PAIR_EXTRA; k++)
        mfs_column(&incoming,
                   side - 1 - k % MFS_PAIR_EXTRA)[(k / MFS_PAIR_EXTRA + 1) * incoming.rows - 1 -
                                                  k % MFS_PAIR_EXTRA] =
            k % MFS_PAIR_EXTRA < 2 * (2 - first);
    MFS_TRY(mfs_pair_solve(pair, &incoming, &strengths));
    for (int s = first; s < 2; s++) {
        const mfs_blocks *dual = &spindle[s]->dual[MFS_OUTWARD];
        mfs_ring_green(physics, &spindle[s]->check[MFS_OUTWARD], 1, 0, &pair->proxy[s],
                       physics->potentials, &out[s], 0, 0);
        multiply("NN", dual->rows, side, out[s].columns, (part){&out[s], 0, 0},
                 (part){&strengths, mfs_pair_column(pair, s), 0}, (part){&seen[s], 0, 0});
        multiply("TN", dual->columns, side, dual->rows, (part){dual, 0, 0}, (part){&seen[s], 0, 0},
                 (part){matrix, start[s], 0});
    }
    for (int j = 0; j < side; j++)
        for (int k = 0; k < waves * MFS_PAIR_EXTRA; k++) {
            const int end = k / MFS_PAIR_EXTRA + 1, back = k % MFS_PAIR_EXTRA + 1;
            mfs_column(matrix, j)[end * side - back] =
                mfs_column(&strengths, j)[end * strengths.rows - back];
        }
    return MFS_OK;
}

mfs_status mfs_link_matrix(const mfs_physics *physics, mfs_pair_rule rule,
                           const mfs_spindle *const spindle[2], const mfs_blocks *matrix) {
    mfs_pool pool = {0};
    mfs_pair *pair = MFS_TAKE(&pool, 1, mfs_pair);
    const mfs_status status =
        pair ? mfs_pair_prepare(pair, physics, rule, matrix->count, &pool) : MFS_NO_MEMORY;
    return mfs_release(&pool,
                       status != MFS_OK ? status : fill_matrix(pair, spindle, matrix, &pool));
}
