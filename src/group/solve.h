/* The solution of a job by the fit of its whole group. */
#ifndef MFS_GROUP_SOLVE_H
#define MFS_GROUP_SOLVE_H

#include "group/group.h"
#include "iterate/solve.h"

/* Sets only the outputs, and what is said of the iteration. The unknown of that is the far field at
 * the collocation points, so without one there is none. MFS_INACCURATE if there is no fit.
 * `doubt` is as in fit.h. */
mfs_status mfs_group_solve(const mfs_group *group, mfs_solution *solution, double *doubt);

#endif
