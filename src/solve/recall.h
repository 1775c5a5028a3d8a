/* A solution that outlives its scene, to start the next one from after the particles have moved. */
#ifndef MFS_SOLVE_RECALL_H
#define MFS_SOLVE_RECALL_H

#include "solve/stage.h"

/* A zeroed one is empty. Arrays are in the caller's order. */
struct mfs_recall {
    mfs_known *known; /* of each particle; one that changes its rank starts from zero */
    double unit;
    int round;
    uint8_t *steps;
    mfs_pool pool;
};

/* Replaces the contents by a stage's solution. `steps` are those that it was chosen with. */
mfs_status mfs_recall_keep(mfs_recall *recall, const mfs_job *job, const mfs_stage *stage,
                           const uint8_t *steps);

/* Sets the stage's unknowns, which are zero on entry. */
mfs_status mfs_recall_start(const mfs_recall *recall, const mfs_job *job, mfs_stage *stage);

void mfs_recall_release(mfs_recall *recall);

#endif
