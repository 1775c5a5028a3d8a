/* The pairs that could come to the least gap, in the solver's scene as it is. The wall counts as a
 * neighbour. All calls but the first are collective. */
#ifndef MFS_DYNAMICS_CONTACTS_H
#define MFS_DYNAMICS_CONTACTS_H

#include "dynamics/state.h"

/* Those, with a particle of this rank's, that could do so within `step`. The array is malloc'ed. */
mfs_status mfs_find_contacts(const mfs_simulation *sim, double step, mfs_constraint **constraints,
                             int64_t *count);
mfs_status mfs_keep_touches(mfs_simulation *sim, const mfs_constraint *constraints, int64_t count);

/* The least gap of any near pair, and which that is: one particle twice for the wall or its own
 * image. Infinite if there is none. */
double mfs_least_gap(const mfs_solver *solver, int64_t which[2]);

/* "particles 1 and 2", or "particle 1 and the wall". */
const char *mfs_name_pair(const mfs_solver *solver, const int64_t pair[2], char text[64]);

double mfs_default_gap(const mfs_simulation *sim);

/* The particles have come to the scene from `before`, in this time. Returns the most that any two
 * have moved against each other, over what is safe: under 1, neither can have passed through the
 * other. */
double mfs_crossing(const mfs_simulation *sim, const double *before, const double *after,
                    double time);

#endif
