/* Solving to the tolerance. Each solution is checked by correcting it on a finer discretisation:
 * other proxy and collocation points, finer levels and higher orders. The correction is the error
 * estimate. Where it is too large, the corrected solution takes over, and is checked in turn. */
#ifndef MFS_SOLVE_REFINE_H
#define MFS_SOLVE_REFINE_H

#include "solve/stage.h"

/* On MFS_OK and MFS_INACCURATE, result->outputs is the answer. Release `result` in any case. */
mfs_status mfs_refine(const mfs_job *job, mfs_stage *result);

#endif
