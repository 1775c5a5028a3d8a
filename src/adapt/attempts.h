/* Solving to the tolerance, by one treatment of the close pairs after another. */
#ifndef MFS_ADAPT_ATTEMPTS_H
#define MFS_ADAPT_ATTEMPTS_H

#include "adapt/refine.h"

/* On MFS_OK and MFS_INACCURATE, at.answer has the best answer, and at.estimate its error. An
 * observer, if there is one, is judged in place of the outputs. `start` may be NULL too.
 * Collective. */
mfs_status mfs_solve_to_tolerance(mfs_refiner *r, const mfs_observer *observer,
                                  const mfs_recall *start);

#endif
