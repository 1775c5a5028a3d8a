/* Hard contacts for Brownian steps. A pair that would end a step within the least gap bounces
 * at it. Stopping there would heap particles at contact; bouncing keeps the equilibrium.
 *
 * The bounce must be along the mobility times the normal, or it turns the particles and shifts
 * their distribution of orientations. This one takes the mobility of the pair by itself, from the
 * fit of its correction. */
#ifndef MFS_DYNAMICS_BOUNCE_H
#define MFS_DYNAMICS_BOUNCE_H

#include "dynamics/state.h"

/* The close pairs at the start of a step, whole on every rank. A zeroed one is empty. */
typedef struct {
    int64_t count;
    struct mfs_hard_pair *pair; /* malloc'ed */
} mfs_hard_pairs;

/* From the solver's solution, which must be at sim->state. Collective. */
mfs_status mfs_find_hard_pairs(const mfs_simulation *sim, mfs_hard_pairs *pairs);

/* Sets sim->trial to the state after this time at sim->motion, with those bounces. */
mfs_status mfs_move_with_bounces(mfs_simulation *sim, const mfs_hard_pairs *pairs, double time);

#endif
