/* The strengths on the proxy points, which the iteration never needed. Only they are right at a
 * particle's surface. */
#ifndef MFS_SOLVE_DETAIL_H
#define MFS_SOLVE_DETAIL_H

#include "solve/stage.h"

/* For each particle, in the kernels' layout; NULL in chunks where none is `wanted`. `wanted` may be
 * NULL for all. */
mfs_status mfs_find_detail(const mfs_job *job, const mfs_stage *stage, const bool *wanted,
                           mfs_pool *pool, double ***strengths);

#endif
