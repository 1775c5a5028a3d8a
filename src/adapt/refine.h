/* Solving to the tolerance. Each solution is checked by correcting it on a finer discretisation:
 * other proxy and collocation points, finer levels, higher orders and degrees. The correction gives
 * the error estimate. Where that is too large, the check takes over, and is checked in turn. */
#ifndef MFS_ADAPT_REFINE_H
#define MFS_ADAPT_REFINE_H

#include "adapt/solution.h"

/* Call on a zeroed solution with its job posed. On MFS_OK and MFS_INACCURATE, answer.outputs is the
 * answer, for all particles. An observer, if there is one, is judged in place of the outputs. All
 * calls here are collective. */
mfs_status mfs_solve_to_tolerance(mfs_solution *solution, const mfs_observer *observer);

/* Only builds the answer's plan, as an unchecked solve would. */
mfs_status mfs_discretise_as_recalled(mfs_solution *solution);

/* Fields need the flow in the gaps. This solves again with it resolved, where that can be done. */
mfs_status mfs_resolve_gaps(mfs_solution *solution);

/* Goes on, until the observer's values meet the field tolerance. `unresolved` is a particle by
 * whose corrected gap some of them are, or -1. */
mfs_status mfs_refine_for_fields(mfs_solution *solution, const mfs_observer *observer,
                                 int32_t unresolved);

void mfs_solution_release(mfs_solution *solution);

#endif
