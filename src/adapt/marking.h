/* Which particles the next check refines. Both calls set the attempt's `steps`, `ahead` and
 * `carried`. */
#ifndef MFS_ADAPT_MARKING_H
#define MFS_ADAPT_MARKING_H

#include "adapt/refiner.h"

void mfs_mark_all(mfs_refiner *r);

/* Only those whose error matters, so that one hard pair stays one. `third` asks for a third degree
 * even within the tolerance. Collective. */
mfs_status mfs_mark_worst(mfs_refiner *r, bool third);

/* For time steps with modes, which go on with the answer's recipe while the hard gaps move about.
 * Sets the steps of a new answer, one past the last on every particle. False if that does not
 * apply. Collective. */
bool mfs_mark_evenly(mfs_refiner *r);

/* Whether some pair's fit should be compared with a finer one, though its estimate may pass.
 * Collective. */
bool mfs_has_doubtful_fit(const mfs_refiner *r);

#endif
