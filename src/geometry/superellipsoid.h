/* |x/a|^e + |y/b|^e + |z/c|^e = 1. The parameters are a <= b <= c, and e >= 2. */
#ifndef MFS_GEOMETRY_SUPERELLIPSOID_H
#define MFS_GEOMETRY_SUPERELLIPSOID_H

#include "geometry/form.h"

void mfs_make_superellipsoid(mfs_particle *particle, vec3 axes, double exponent);

#endif
