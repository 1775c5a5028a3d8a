/* The two treatments of close pairs, and the choice between them.
 *
 * Resolved: the discretisation is fine enough for the flow in every gap, with the help of links
 * between spheres (sum/links.h). It converges to any tolerance, and its fields are right in the
 * gaps.
 *
 * Corrected: the particles have only a few modes (body/modes.h), and each close pair adds the
 * resistance that those miss (lubrication/pair.h). Its cost does not grow as a gap closes, but it
 * converges only as a power of the degree. */
#ifndef MFS_DISCRETISE_CLOSE_PAIRS_H
#define MFS_DISCRETISE_CLOSE_PAIRS_H

#include "discretise/rules.h"
#include "problem/job.h"

typedef struct {
    bool corrected;  /* is the cheaper for this job */
    bool resolvable; /* resolving could reach the tolerance too */
    bool visible;    /* so can the fields in its gaps */
    double aim; /* a looser tolerance to work to, if the one asked for is out of reach; else 0 */
} mfs_treatment;

/* All the calls here are collective. */
mfs_treatment mfs_choose_treatment(const mfs_job *job);

/* Fills in a plan that has just begun, and requests its operators. */
mfs_status mfs_close_pairs_plan(const mfs_job *job, mfs_refinement refinement, mfs_plan *plan,
                                mfs_limits *limits);

double mfs_close_pairs_bytes(const mfs_plan *plan);

/* Builds the pairs' operators, once the bodies have theirs. */
mfs_status mfs_close_pairs_build(const mfs_job *job, mfs_plan *plan, mfs_pool *pool);

/* A particle in a gap that is narrower than the treatment is made for, or -1. */
int32_t mfs_close_pairs_beyond(const mfs_plan *plan);

#endif
