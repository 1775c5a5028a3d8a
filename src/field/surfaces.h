/* Traction, charge density and the residual, on a grid over each particle. */
#ifndef MFS_FIELD_SURFACES_H
#define MFS_FIELD_SURFACES_H

#include "adapt/refine.h"

/* As mfs_solver_surfaces, whose checks come first. The solution may be refined. Collective. */
mfs_status mfs_find_surfaces(mfs_refiner *refiner, int rings, double *values);

#endif
