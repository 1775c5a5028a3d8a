/* The object behind the public mfs_simulation. Arrays are in the caller's order and units. */
#ifndef MFS_DYNAMICS_SIMULATION_H
#define MFS_DYNAMICS_SIMULATION_H

#include "api/solver.h"
#include "iterate/constraints.h"
#include "iterate/recall.h"

/* A state is every centre, and then every quaternion. So is its rate of change. */
enum { MFS_STATE_WIDTH = 7 };

typedef struct {
    int64_t pair; /* the two indices, the lesser in the high half */
    double force;
} mfs_touch;

struct mfs_simulation {
    mfs_solver *solver;
    int64_t count, generation;
    double *loads;           /* what each particle is given */
    vec3 *weight, *centroid; /* of each, the latter in its form's frame */
    mfs_forces *forces;
    void *forces_context;
    double min_gap, fixed_step; /* 0 if not chosen */

    double time, step;
    double *state, *motion; /* motion: the velocity and spin of each, from the last evaluation */
    double *rate[4], *trial, *given;
    bool fresh; /* the solver holds a checked solution at this very state, made from nothing else */
    double rate_step; /* the step that rate[0] was found for; 0 if it must be found again */

    mfs_recall recall;
    mfs_touch *touches; /* the closed contacts of the last evaluation, in order */
    int64_t touch_count;
    double pace;  /* a time in which some particle moves by its own size */
    bool crowded; /* the last evaluation had contacts to watch */
    int unchecked_steps;
    mfs_progress *progress; /* the solver's, while a run has borrowed it */
    void *progress_context;
    double span[2];
    mfs_error miss; /* the worst tolerance missed in this advance */
    double missed_by;
    mfs_simulation_report report;
    mfs_pool pool;
};

/* contacts.c; for the solver's scene as it is. All but the first are collective. */

/* The pairs, with a particle of this rank's, that could come to the least gap within `step`. The
 * array is malloc'ed. */
mfs_status mfs_find_contacts(const mfs_simulation *sim, double step, mfs_constraint **constraints,
                             int64_t *count);
mfs_status mfs_keep_touches(mfs_simulation *sim, const mfs_constraint *constraints, int64_t count);

/* The least gap of any near pair, and which that is. Infinite if there is none. */
double mfs_least_gap(const mfs_solver *solver, int64_t which[2]);

double mfs_default_gap(const mfs_solver *solver);

/* The longest step in which no particle, at sim->motion, can pass through another unseen. */
double mfs_safe_step(const mfs_simulation *sim);

/* rates.c */

/* Moves the solver's particles to `state`. Fails with MFS_BAD_INPUT if they overlap there. */
mfs_status mfs_place(mfs_simulation *sim, const double *state);

/* Solves at the state that was placed, and sets sim->motion and `rate`. */
mfs_status mfs_find_rate(mfs_simulation *sim, const double *state, double time, double step,
                         bool checked, double *rate);

double mfs_find_pace(const mfs_simulation *sim);

/* Makes sim->fresh true. */
mfs_status mfs_refresh(mfs_simulation *sim);

/* stepper.c; starts from a fresh state */
mfs_status mfs_step_to(mfs_simulation *sim, double end);

/* simulation.c */

/* mfs_simulation_advance, as part of a longer run whose progress is reported. */
mfs_status mfs_simulation_run(mfs_simulation *sim, double end, double from, double to);
mfs_status mfs_tell_time(const mfs_simulation *sim);

#endif
