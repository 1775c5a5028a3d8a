/* Ellipsoids, spheres among them. The parameters are the semi-axes a <= b <= c = 1. */
#ifndef MFS_GEOMETRY_ELLIPSOID_H
#define MFS_GEOMETRY_ELLIPSOID_H

#include "geometry/form.h"

extern const mfs_form_kind mfs_ellipsoid;

/* Sets the form and size for semi-axes in any order, and turns the particle to match. */
void mfs_make_ellipsoid(mfs_particle *particle, vec3 axes);

static inline bool mfs_is_sphere(const mfs_form *form) {
    return form->kind == &mfs_ellipsoid && form->parameter[0] == 1;
}

#endif
