/* The two ways to move the particles. Collective. */
#ifndef MFS_DYNAMICS_INTEGRATORS_H
#define MFS_DYNAMICS_INTEGRATORS_H

#include "dynamics/state.h"

typedef struct {
    /* Solves at the state that was placed, with nothing recalled, and sets sim->step if it is 0. */
    mfs_status (*start)(mfs_simulation *sim);
    /* Goes on from there. */
    mfs_status (*step_to)(mfs_simulation *sim, double end);
} mfs_integrator;

extern const mfs_integrator mfs_runge_kutta, mfs_brownian;

#endif
