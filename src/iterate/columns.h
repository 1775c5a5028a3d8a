/* One operator, for any number of right-hand sides. Nothing in it is refined or checked. */
#ifndef MFS_ITERATE_COLUMNS_H
#define MFS_ITERATE_COLUMNS_H

#include "iterate/solve.h"

/* Replaces each column of what is given by its answer, both in the caller's order and units. The
 * task's job is one that nothing drives, and its loads are not used. Threads take a column each.
 * MFS_INACCURATE if an iteration does not converge. Collective. */
mfs_status mfs_solve_columns(const mfs_task *task, int64_t count, double *columns);

#endif
