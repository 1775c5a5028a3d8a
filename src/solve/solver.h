/* The object behind the public mfs_solver. */
#ifndef MFS_SOLVE_SOLVER_H
#define MFS_SOLVE_SOLVER_H

#include "solve/job.h"

struct mfs_solver {
    mfs_settings settings;
    mfs_error error;
    mfs_report report;

    int32_t count;
    mfs_particle *particles; /* in the caller's order and units */
    mat3 *turn;              /* of each: from its form's frame to the caller's body frame */
    mfs_pool pool;           /* of those two */

    mfs_scene scene;
    double scene_seconds; /* spent on it since the last solve */
    mfs_store store[2];   /* by equation */
};

/* Makes the scene match the settings. */
mfs_status mfs_solver_need_scene(mfs_solver *solver);

void mfs_solver_forget_shapes(mfs_solver *solver);

#endif
