/* A close pair of spheres, or a sphere at the wall. The exact pair comes from the rings of
 * resolved/pair.h. Its outputs depend only on the first three azimuthal waves, whatever the slip.
 */
#ifndef MFS_LUBRICATION_SPHERES_H
#define MFS_LUBRICATION_SPHERES_H

#include "lubrication/pair.h"

/* To this relative error. */
mfs_status mfs_exact_spheres(const mfs_close_pair *pair, double error, mfs_reduced *reduced);

/* As mfs_coarse_pair, for two with no slip whose modes answer alike in every orientation. */
mfs_status mfs_coarse_spheres(const mfs_close_pair *pair, mfs_reduced *reduced);

#endif
