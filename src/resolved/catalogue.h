/* The operators of close pairs. One depends smoothly on the logarithm of the gap, so where many
 * pairs differ only in that, it is interpolated from a few that are kept from solve to solve. */
#ifndef MFS_RESOLVED_CATALOGUE_H
#define MFS_RESOLVED_CATALOGUE_H

#include "resolved/spindle.h"

/* A zeroed catalogue is empty. */
typedef struct {
    struct mfs_kept_spindle *spindles;
    struct mfs_kept_span *spans;
    bool moving; /* other gaps will follow, so interpolation always pays */
    mfs_pool pool;
} mfs_catalogue;

/* NULL on failure. */
const mfs_spindle *mfs_catalogue_spindle(mfs_catalogue *catalogue, const mfs_physics *physics,
                                         mfs_spindle_rule rule);

typedef struct {
    mfs_pair_rule rule;
    const mfs_spindle *spindle[2];
    mfs_blocks matrix;
} mfs_link;

static inline double mfs_link_bytes(const mfs_physics *physics, const mfs_link *link) {
    return 4.0 * link->spindle[0]->rule.around * pow(mfs_link_side(physics, link->spindle), 2);
}

/* Sets the matrix of each link, in `pool`. Gaps within `alike` of each other, relatively,
 * count as equal. */
mfs_status mfs_catalogue_fill(mfs_catalogue *catalogue, const mfs_physics *physics, mfs_link *links,
                              int64_t count, double alike, mfs_pool *pool);

#endif
