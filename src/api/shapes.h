/* From a shape's name and sizes to a particle's form. */
#ifndef MFS_API_SHAPES_H
#define MFS_API_SHAPES_H

#include "api/solver.h"

/* Sets the particle's form, size and axis, and a rotation from the form to the body's frame. */
mfs_status mfs_shape_particle(mfs_solver *solver, mfs_particle *particle, const char *shape,
                              const double *axes, double exponent);

/* An empty name is an ellipsoid. */
bool mfs_is_built_in_shape(const char *name);

/* Fails with "particle N ...". */
mfs_status mfs_refuse_particle(mfs_error *error, int64_t index, const char *what);

#endif
