/* Refinement. Each solution is checked by correcting it with a finer recipe: other
 * proxy and collocation points, finer levels, higher orders and degrees. The correction gives the
 * error estimate. Where that is too large, the check takes over, and is checked in turn. All calls
 * here are collective. */
#ifndef MFS_ADAPT_REFINE_H
#define MFS_ADAPT_REFINE_H

#include "adapt/recall.h"

/* One attempt, with modes on these particles, or on none for NULL. The rest is as in attempts.h. */
mfs_status mfs_refine(mfs_refiner *r, const bool *modal, const mfs_observer *observer,
                      const mfs_recall *start);

/* Fields need the flow in the gaps. This solves again with it resolved, where that can be done. */
mfs_status mfs_resolve_gaps(mfs_refiner *r);

/* Goes on, until the observer's values meet the field tolerance. `unresolved` is a particle by
 * whose corrected gap some of them are, or -1. */
mfs_status mfs_refine_for_fields(mfs_refiner *r, const mfs_observer *observer, int32_t unresolved);

/* Gives every rank the answer's outputs for all particles. */
mfs_status mfs_share_outputs(const mfs_refiner *r);

#endif
