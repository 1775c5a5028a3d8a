/* The operators of close pairs. One depends smoothly on the logarithm of the gap, so where many
 * pairs differ only in that, it is interpolated from a few that are kept from solve to solve. */
#ifndef MFS_RESOLVED_CATALOGUE_H
#define MFS_RESOLVED_CATALOGUE_H

#include "base/team.h"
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

enum { MFS_MOST_NODES = 12 };

/* Its operator is the weighted sum of some matrices, which other links may share. */
typedef struct {
    mfs_pair_rule rule;
    const mfs_spindle *spindle[2];
    int64_t half[2]; /* see sum/plan.h */
    int nodes;
    const mfs_blocks *node;
    double weight[MFS_MOST_NODES];
} mfs_link;

typedef struct {
    mfs_link *link;
    int64_t count;
} mfs_link_list;

/* Brings together the links that can share matrices. The next two need that. */
void mfs_sort_links(mfs_link *links, int64_t count);

double mfs_catalogue_bytes(const mfs_physics *physics, const mfs_link *links, int64_t count);

/* Sets the operator of each link, in the catalogue or in `pool`. Gaps within `alike` of each other,
 * relatively, count as equal. What the `earlier` links have already is copied. Collective. */
mfs_status mfs_catalogue_fill(mfs_catalogue *catalogue, mfs_team *team, const mfs_physics *physics,
                              mfs_link_list links, mfs_link_list earlier, double alike,
                              mfs_pool *pool);

#endif
