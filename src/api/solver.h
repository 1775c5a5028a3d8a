/* The object behind the public mfs_solver. */
#ifndef MFS_API_SOLVER_H
#define MFS_API_SOLVER_H

#include "adapt/refine.h"
#include "geometry/custom.h"
#include "iterate/recall.h"

typedef struct mfs_named_shape {
    struct mfs_named_shape *next;
    char name[64];
    mfs_custom custom;
} mfs_named_shape;

struct mfs_solver {
    mfs_team *team; /* owned; NULL unless the problem is shared between ranks */
    mfs_settings settings;
    mfs_conditions conditions;
    mfs_domain domain;    /* in the caller's units, with no images listed */
    double shrink_to_gap; /* 0 for none */
    mfs_error error;
    mfs_report report;
    mfs_named_shape *shapes;

    int32_t count;
    mfs_particle *particles; /* in the caller's order and units */
    mat3 *turn;              /* of each: from its form's frame to the caller's body frame */
    double *quaternions;
    double *shrinkage;  /* of each: its size over the one that the caller gave */
    mfs_pool pool;      /* of those four */
    int64_t generation; /* counts the sets of particles */

    mfs_scene scene;
    double scene_seconds; /* spent on it since the last solve */
    mfs_setup setup[2];   /* by equation */
    int64_t epoch;        /* counts the calls that discard the solution */
    mfs_solution frozen;  /* for mfs_solver_apply, if frozen.job.scene is set */
    mfs_settings frozen_settings;
    mfs_recall frozen_recall;
    mfs_error frozen_error;
    double frozen_estimate;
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

/* Replaces the domain, unless the particles cannot be in it. */
mfs_status mfs_solver_set_domain(mfs_solver *solver, const mfs_domain *domain);

/* mfs_solver_move_particles, with the domain moving too. */
mfs_status mfs_solver_step_to(mfs_solver *solver, const mfs_domain *domain, const double *centres,
                              const double *orientations);

/* Fails if the conditions or the loads cannot hold in the domain. `given` may be NULL. */
mfs_status mfs_solver_check_domain(mfs_solver *solver, mfs_problem problem, const double *given);

/* Makes solver->frozen a plan for this problem, with modes on every particle if `modal`. */
mfs_status mfs_solver_freeze(mfs_solver *solver, mfs_problem problem, bool modal);

/* The same, and then mfs_solver_apply. */
mfs_status mfs_solver_apply_frozen(mfs_solver *solver, mfs_problem problem, bool modal,
                                   int64_t count, const double *given, double *answer);

/* Fails unless the settings allow every particle its modes. */
mfs_status mfs_solver_check_modal(mfs_solver *solver);

/* One solve. Only the first four are needed. */
typedef struct {
    mfs_problem problem;
    const mfs_conditions *conditions;
    const double *given;
    mfs_solution *solution; /* which it leaves */
    double *answer;
    const mfs_settings *settings; /* in place of the solver's */
    mfs_extras extras;
    const mfs_observer *observer;
    const mfs_scene *scene; /* in place of the solver's */
    const uint64_t
        *noise; /* the key of thermal loads, which are then the answer, with nothing solved */
} mfs_request;

mfs_status mfs_solver_run(mfs_solver *solver, const mfs_request *request);

static inline mfs_equation mfs_equation_of(mfs_problem problem) {
    return problem <= MFS_RESISTANCE ? MFS_STOKES : MFS_LAPLACE;
}

#endif
