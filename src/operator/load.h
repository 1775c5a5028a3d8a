/* The particles' own answers to a background and to surface data, found once for each plan. */
#ifndef MFS_OPERATOR_LOAD_H
#define MFS_OPERATOR_LOAD_H

#include "problem/job.h"
#include "sum/product.h"

/* Sets the parts of `load` after `given`. */
mfs_status mfs_drive_load(const mfs_job *job, const mfs_plan *plan, mfs_pool *pool, mfs_load *load);

/* The amplitudes of particle i's modes that answer that field while it is held at rest, in the
 * caller's units. */
mfs_status mfs_drive_amplitudes(const mfs_job *job, const mfs_plan *plan, int32_t i, mfs_pool *pool,
                                double **amplitudes);

#endif
