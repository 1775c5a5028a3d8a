/* A frozen plan: one discretisation, built once, as an operator on any number of right-hand sides.
 * Nothing in it is refined or checked. */
#ifndef MFS_ITERATE_FROZEN_H
#define MFS_ITERATE_FROZEN_H

#include "iterate/stage.h"

typedef struct {
    const mfs_job *job; /* which nothing drives */
    const mfs_stage *stage;
    const mfs_screening *screening; /* may be NULL */
    bool linear;                    /* to far below the tolerance, at two or three times the cost */
} mfs_frozen;

/* Replaces each column of what is given by its answer, both in the caller's order and units.
 * Threads take a column each. MFS_INACCURATE if an iteration does not converge. Collective. */
mfs_status mfs_frozen_apply(const mfs_frozen *frozen, int64_t count, double *columns);

#endif
