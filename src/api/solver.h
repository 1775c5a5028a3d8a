/* The object behind the public mfs_solver. */
#ifndef MFS_API_SOLVER_H
#define MFS_API_SOLVER_H

#include "adapt/refine.h"
#include "geometry/custom.h"

typedef struct mfs_named_shape {
    struct mfs_named_shape *next;
    char name[64];
    mfs_custom custom;
} mfs_named_shape;

struct mfs_solver {
    mfs_team *team; /* owned; NULL unless the problem is shared between ranks */
    mfs_settings settings;
    mfs_conditions conditions;
    mfs_error error;
    mfs_report report;
    mfs_named_shape *shapes;

    int32_t count;
    mfs_particle *particles; /* in the caller's order and units */
    mat3 *turn;              /* of each: from its form's frame to the caller's body frame */
    double *quaternions;
    mfs_pool pool;      /* of those three */
    int64_t generation; /* counts the sets of particles */

    mfs_scene scene;
    double scene_seconds; /* spent on it since the last solve */
    mfs_store store[2];   /* by equation */
    mfs_catalogue catalogue[2];
    mfs_solution solution; /* the last one, if solution.job.scene is set */
};

/* Starts a public call that changes the solver: clears the message and discards the solution. */
mfs_status mfs_solver_change(mfs_solver *solver);

/* Starts one that asks about the solution. */
mfs_status mfs_solver_ask(mfs_solver *solver);

/* Ends that call. A refinement that broke off leaves no solution. */
mfs_status mfs_solver_answered(mfs_solver *solver, mfs_status status);

/* Makes the scene match the settings. */
mfs_status mfs_solver_need_scene(mfs_solver *solver);

void mfs_solver_forget_shapes(mfs_solver *solver);

/* NULL unless the user defined it. Letter case does not matter. */
const mfs_custom *mfs_solver_find_shape(const mfs_solver *solver, const char *name);

/* Solves on a scene of this solver's particles, and leaves solver->solution. */
mfs_status mfs_solver_run(mfs_solver *solver, const mfs_scene *scene,
                          const mfs_conditions *conditions, const mfs_extras *extras,
                          mfs_problem problem, const double *given, double *answer);

static inline mfs_equation mfs_equation_of(mfs_problem problem) {
    return problem <= MFS_RESISTANCE ? MFS_STOKES : MFS_LAPLACE;
}

#endif
