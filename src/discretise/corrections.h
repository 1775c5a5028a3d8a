/* From a plan's close pairs to its network of corrections. */
#ifndef MFS_DISCRETISE_CORRECTIONS_H
#define MFS_DISCRETISE_CORRECTIONS_H

#include "problem/job.h"
#include "sum/plan.h"

/* The plan's responses must be built. A pair is worked out by the rank that owns its smaller
 * particle, and all ranks get it. Collective. */
mfs_status mfs_correct_pairs(const mfs_job *job, mfs_plan *plan, mfs_pool *pool);

/* Roughly, the bytes that this takes. */
double mfs_corrections_bytes(const mfs_plan *plan);

#endif
