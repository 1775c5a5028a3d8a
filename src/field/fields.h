/* Fields at the caller's points. */
#ifndef MFS_FIELD_FIELDS_H
#define MFS_FIELD_FIELDS_H

#include "adapt/refine.h"

/* As mfs_solver_fields, whose checks come first. The solution may be refined. Collective. */
mfs_status mfs_find_fields(mfs_refiner *refiner, int32_t count, const double *points,
                           double *values, int64_t *inside);

#endif
