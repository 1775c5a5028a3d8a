/* The polynomial flows, or potentials, that a body's modes answer to. */
#ifndef MFS_RESPONSE_FLOWS_H
#define MFS_RESPONSE_FLOWS_H

#include "response/level.h"

/* The rigid motions come first in each block, and then the flows by degree. */
typedef struct {
    mfs_blocks values;       /* on the level */
    int count[8], linear[8]; /* in each block, and how many of those are linear */
    bool *low;               /* by block and column: whether the azimuthal order is at most 2 */
} mfs_flows;

/* No block takes more than `room`. */
mfs_status mfs_flows_build(mfs_flows *flows, const mfs_level *level, int degree, int room,
                           mfs_pool *pool);

/* An orthonormal basis of each block's flows, padded with zeros; check the pool. */
mfs_blocks mfs_flows_span(const mfs_flows *flows, mfs_pool *pool);

#endif
