/* The solution of a job on one discretisation. The calls here are collective. */
#ifndef MFS_ITERATE_STAGE_H
#define MFS_ITERATE_STAGE_H

#include "discretise/rules.h"
#include "iterate/screening.h"

typedef struct {
    int round;
    mfs_plan plan;
    mfs_limits limits;
    mfs_load load;        /* once solved, with the loads that contacts and corrections add */
    const double *pushed; /* what is given, with the contact forces alone */
    double gauge;         /* see operator.h */
    double *x;            /* the plan's unknowns, and then those of any contacts */
    double *outputs;
    int iterations;
    bool converged;
    mfs_pool pool;
} mfs_stage;

/* Chooses the discretisation and requests its operators, but allocates nothing large. If
 * stage->limits.exhausted, there is no such discretisation. */
mfs_status mfs_stage_choose(mfs_stage *stage, const mfs_job *job, mfs_refinement refinement);

/* The least memory in which the stage can be solved, operators and scene included, on the rank that
 * needs most. */
double mfs_stage_bytes(const mfs_stage *stage, const mfs_job *job);

/* Builds the operators, and the load. */
mfs_status mfs_stage_build(mfs_stage *stage, const mfs_job *job);

/* Solves, from the solution of `before` if that is not NULL. Where memory matters, the unknowns of
 * `before` are then released. `screening` may be NULL. */
mfs_status mfs_stage_solve(mfs_stage *stage, const mfs_job *job, const mfs_screening *screening,
                           mfs_stage *before);

void mfs_stage_release(mfs_stage *stage);

#endif
