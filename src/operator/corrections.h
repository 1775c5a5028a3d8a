/* From a plan's close pairs to its network of corrections. */
#ifndef MFS_OPERATOR_CORRECTIONS_H
#define MFS_OPERATOR_CORRECTIONS_H

#include "operator/parts.h"

/* The plan's responses must be built. A pair is worked out by the rank that owns its smaller
 * particle, and all ranks get it. Biases are in the caller's units. Collective. */
mfs_status mfs_correct_pairs(const mfs_job *job, mfs_operator *op, mfs_caches *caches);

/* Roughly, the bytes that this takes. */
double mfs_corrections_bytes(const mfs_plan *plan);

#endif
