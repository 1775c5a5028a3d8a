/* Tori about z. The parameters are the ring radius and the tube radius, which add up to 1. */
#ifndef MFS_GEOMETRY_TORUS_H
#define MFS_GEOMETRY_TORUS_H

#include "geometry/form.h"

void mfs_make_torus(mfs_particle *particle, double ring, double tube);

#endif
