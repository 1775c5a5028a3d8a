/* A solution that outlives its scene, to start the next one from after the particles have moved. */
#ifndef MFS_ITERATE_RECALL_H
#define MFS_ITERATE_RECALL_H

#include "discretise/refinement.h"
#include "problem/job.h"
#include "sum/plan.h"

/* A zeroed one is empty. Arrays are in the caller's order. */
struct mfs_recall {
    mfs_known *known; /* of each particle; one that changes its rank starts from zero */
    double unit;
    int round;
    bool corrected;
    uint8_t *steps;
    mfs_pool pool;
};

/* Replaces the contents by a plan's unknowns, which may be NULL, and by how it was chosen. */
mfs_status mfs_recall_keep(mfs_recall *recall, const mfs_job *job, const mfs_plan *plan,
                           const double *unknowns, mfs_refinement refinement);

/* Sets a plan's unknowns, which are zero on entry. */
mfs_status mfs_recall_start(const mfs_recall *recall, const mfs_job *job, const mfs_plan *plan,
                            double *x);

void mfs_recall_release(mfs_recall *recall);

#endif
