/* The ellipsoid about the origin that best fits some points. */
#ifndef MFS_GEOMETRY_BEST_ELLIPSOID_H
#define MFS_GEOMETRY_BEST_ELLIPSOID_H

#include "base/vec.h"

#include <stdint.h>

/* Writes its axes and semi-axes. It is a sphere if no ellipsoid is near. */
void mfs_best_ellipsoid(const vec3 *points, int64_t count, mat3 *frame, vec3 *axes);

#endif
