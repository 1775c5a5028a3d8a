/* The object behind the public mfs_solver. */
#ifndef MFS_API_SOLVER_H
#define MFS_API_SOLVER_H

#include "adapt/attempts.h"
#include "geometry/custom.h"
#include "geometry/solid.h"
#include "scene/motion.h"

typedef struct mfs_named_shape {
    struct mfs_named_shape *next;
    char name[64];
    mfs_custom custom;
    mfs_solid solid; /* in its place, if this has a kind */
} mfs_named_shape;

/* An operator that is kept for products, with the verdict of its check. */
typedef struct {
    mfs_refiner refiner; /* in use if its job has a scene */
    mfs_recall recall;
    mfs_error error;
} mfs_frozen;

struct mfs_solver {
    /* ---- What the caller has set ---- */
    mfs_team *team; /* owned; NULL unless the problem is shared between ranks */
    mfs_wishes wishes;
    mfs_host host;
    double medium[2]; /* by equation: permittivity, viscosity */
    mfs_conditions conditions;
    mfs_domain domain;    /* in the caller's units, with no images listed */
    double shrink_to_gap; /* 0 for none */
    unsigned unwanted;    /* a bit for each transport property, in the order of the report */
    mfs_named_shape *shapes;
    int32_t count;
    mfs_particle *particles; /* in the caller's order and units */
    mat3 *turn;              /* of each: from its form's frame to the caller's body frame */
    double *quaternions;
    double *shrinkage;  /* of each: its size over the one that the caller gave */
    mfs_pool pool;      /* of those four */
    int64_t generation; /* counts the sets of particles */

    /* ---- What is kept to save work, and can be made again from that ---- */
    mfs_scene scene;
    mfs_lists lists;      /* that the scene borrows from, within a simulation */
    double scene_seconds; /* spent on those since the last solve */
    mfs_caches caches[2]; /* by equation */
    mfs_frozen frozen;

    /* ---- Results ---- */
    mfs_error error;
    mfs_report report;
    mfs_refiner last; /* the last solve, if its job has a scene; fields go on refining it */
    double *moments;  /* as that solve left them, in its pool */
    int64_t epoch;    /* counts the calls that discard it */
};

/* Starts a public call that changes the solver: clears the message and discards the last solve. */
mfs_status mfs_solver_change(mfs_solver *solver);

/* Starts one that asks about the last solve. */
mfs_status mfs_solver_ask(mfs_solver *solver);

/* Ends either. Work that broke off may have left the caches half built, so they are emptied. */
mfs_status mfs_solver_answered(mfs_solver *solver, mfs_status status);

/* Makes the scene match the wishes. */
mfs_status mfs_solver_need_scene(mfs_solver *solver);

/* The same before a solve, which also fails if the particles cannot take what was set by hand. */
mfs_status mfs_solver_ready(mfs_solver *solver);

void mfs_solver_empty_caches(mfs_solver *solver);
void mfs_solver_thaw(mfs_solver *solver);

/* NULL unless the user defined it. Letter case does not matter. */
const mfs_named_shape *mfs_solver_find_shape(const mfs_solver *solver, const char *name);

/* Replaces the domain, unless the particles cannot be in it. */
mfs_status mfs_solver_set_domain(mfs_solver *solver, const mfs_domain *domain);

/* mfs_solver_move_particles, with the domain moving too. The scene keeps its lists, unless `anew`.
 */
mfs_status mfs_solver_step_to(mfs_solver *solver, const mfs_domain *domain, const double *centres,
                              const double *orientations, bool anew);

/* Fails if the conditions or the loads cannot hold in the domain. `given` may be NULL. */
mfs_status mfs_solver_check_domain(mfs_solver *solver, mfs_problem problem, const double *given);

/* Makes solver->frozen an operator for this problem, with modes on every particle if `noise`. */
mfs_status mfs_solver_freeze(mfs_solver *solver, mfs_problem problem, bool noise);

/* The same, and then mfs_solver_apply. */
mfs_status mfs_solver_apply_frozen(mfs_solver *solver, mfs_problem problem, bool noise,
                                   int64_t count, const double *given, double *answer);

/* One problem. All that it points to must outlive its refiner, but for `given`. */
typedef struct {
    mfs_problem problem;
    const mfs_conditions *conditions;
    const double *given;
    mfs_aim aim;
    const mfs_scene *scene;
    const mfs_host *host;
} mfs_request;

/* Conditions that drive and hold nothing. */
extern const mfs_conditions mfs_undriven;

/* With the solver's own wishes, scene and host. */
mfs_request mfs_solver_request(const mfs_solver *solver, mfs_problem problem,
                               const mfs_conditions *conditions, const double *given);

/* Replaces the refiner by one with this job. This and the next need the solver's threads. */
mfs_status mfs_solver_pose(mfs_solver *solver, const mfs_request *request, mfs_refiner *refiner);

/* Ends the solve that began at `start` with this status: writes the report, and the answer unless
 * that is NULL. */
mfs_status mfs_solver_conclude(mfs_solver *solver, mfs_refiner *refiner, mfs_status status,
                               double start, double *answer);

/* Both, with a solve to the tolerance between them. */
mfs_status mfs_solver_run(mfs_solver *solver, const mfs_request *request,
                          const mfs_observer *observer, mfs_refiner *refiner, double *answer);

static inline mfs_equation mfs_equation_of(mfs_problem problem) {
    return problem <= MFS_RESISTANCE ? MFS_STOKES : MFS_LAPLACE;
}

#endif
