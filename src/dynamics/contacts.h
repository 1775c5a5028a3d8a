/* The pairs that could come to the least gap, in the solver's scene as it is. The wall counts as a
 * neighbour.  The calls are collective. */
#ifndef MFS_DYNAMICS_CONTACTS_H
#define MFS_DYNAMICS_CONTACTS_H

#include "dynamics/state.h"

/* Sets sim->contacts to those, with a particle of this rank's, that could do so within `step`. */
mfs_status mfs_find_contacts(mfs_simulation *sim, double step);

/* Keeps their forces, to start the next evaluation from. */
mfs_status mfs_keep_touches(mfs_simulation *sim);

/* The least gap of any near pair, and which that is: one particle twice for the wall or its own
 * image. Infinite if there is none. */
double mfs_least_gap(const mfs_solver *solver, int64_t which[2]);

double mfs_default_gap(const mfs_simulation *sim);

/* The particles have come to the scene from `before`, in this time. Returns the most that any two
 * have moved against each other, over what is safe: under 1, neither can have passed through the
 * other. */
double mfs_crossing(const mfs_simulation *sim, const double *before, const double *after,
                    double time);

#endif
