/* The volume of a form, and its centroid. */
#ifndef MFS_GEOMETRY_VOLUME_H
#define MFS_GEOMETRY_VOLUME_H

#include "geometry/form.h"

mfs_status mfs_form_volume(const mfs_form *form, double *volume, vec3 *centroid);

#endif
