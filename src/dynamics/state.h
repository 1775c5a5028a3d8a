/* The object behind the public mfs_simulation. Arrays are in the caller's order and units. */
#ifndef MFS_DYNAMICS_STATE_H
#define MFS_DYNAMICS_STATE_H

#include "api/solver.h"
#include "iterate/constraints.h"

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
    double temperature;         /* kT */
    uint64_t seed;
    double midpoint; /* of a Brownian step, where the mobility is taken: a half. Tests set 0 to lose
                        the drift */
    mfs_domain domain; /* at time 0 */

    double time, step;
    double *state, *motion; /* motion: the velocity and spin of each, from the last evaluation */
    double *rate[4], *trial, *given;
    double *thermal; /* the loads of the noise in this step; else zero */
    bool fresh; /* the solver held a checked solution at this very state, made from nothing else, */
    int64_t epoch;    /* in this epoch of its own */
    double rate_step; /* the step that rate[0] was found for; 0 if it must be found again */

    mfs_recall recall;
    mfs_constraints contacts; /* of the evaluation in hand; the list is malloc'ed */
    mfs_touch *touches;       /* the closed contacts of the last evaluation, in order */
    int64_t touch_count;
    double pace; /* a time in which some particle moves by its own size */
    double
        within;   /* the time since `state`, while the scene is at an inner stage `trial`; else 0 */
    int squeezes; /* attempts at this step that left a gap too narrow */

    int unchecked_steps;
    mfs_host host; /* the solver's, but for the progress, which is that of the whole run */
    double span[2];
    mfs_error miss; /* the worst tolerance missed in this advance */
    double missed_by;
    mfs_simulation_report report;
    mfs_pool pool;
};

static inline bool mfs_is_held(const mfs_simulation *sim, int64_t i) {
    return sim->solver->conditions.held && sim->solver->conditions.held[i];
}

static inline mfs_status mfs_tell_time(const mfs_simulation *sim) {
    const double fraction = (sim->time - sim->span[0]) / (sim->span[1] - sim->span[0]);
    return mfs_tell(&sim->solver->host, "simulating", fraction);
}

/* Equal steps to the end, so that the last is not a sliver. */
static inline double mfs_next_step(const mfs_simulation *sim, double end) {
    const double left = end - sim->time;
    return left / fmax(1, ceil(left / sim->step - 1e-9));
}

#endif
