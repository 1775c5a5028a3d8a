/* Ellipsoids, spheres among them. The parameters are the semi-axes a <= b <= c = 1. */
#ifndef MFS_GEOMETRY_ELLIPSOID_H
#define MFS_GEOMETRY_ELLIPSOID_H

#include "geometry/form.h"

extern const mfs_form_kind mfs_ellipsoid;

/* Sets the form and size for semi-axes in any order, and turns the particle to match. */
void mfs_make_ellipsoid(mfs_particle *particle, vec3 axes);

/* The form of an ellipsoid with these semi-axes, which are in rising order. */
static inline mfs_form mfs_ellipsoid_form(vec3 axes) {
    return mfs_measured((mfs_form){.kind = &mfs_ellipsoid,
                                   .parameter = {axes.e[0] / axes.e[2], axes.e[1] / axes.e[2], 1}});
}

/* The point of the unit sphere at these angles from z and from x. */
static inline vec3 mfs_direction(double down, double around) {
    return v3(sin(down) * cos(around), sin(down) * sin(around), cos(down));
}

/* The semi-axes of the surface that an ellipsoid's points have at this offset. */
vec3 mfs_offset_axes(const mfs_form *form, double offset);

static inline bool mfs_is_sphere(const mfs_form *form) {
    return form->kind == &mfs_ellipsoid && form->parameter[0] == 1;
}

#endif
