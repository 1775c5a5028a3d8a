/* Shapes that are an ellipsoid with a varying radius: x = A u radius(u) for unit vectors u, where
 * A holds the first three parameters. They borrow the ellipsoid's grids and inner surfaces. */
#ifndef MFS_GEOMETRY_STAR_H
#define MFS_GEOMETRY_STAR_H

#include "geometry/form.h"

/* The first member of such a form's kind, so that these functions can serve all of them. */
typedef struct {
    mfs_form_kind kind;
    double (*radius)(const mfs_form *form, vec3 u);

    /* The least radius of curvature of u radius(u), over its mean radius. */
    double (*sharpness)(const mfs_form *form);
} mfs_star_kind;

/* The measures of the ellipsoid, adjusted; convex, without doubt, and with mirrors. */
mfs_measures mfs_star_measure(const mfs_form *form);

mfs_status mfs_star_sample(const mfs_form *form, mfs_sampling rule, mfs_pool *pool,
                           mfs_points *points);
vec3 mfs_star_chart(const mfs_form *form, double down, double around);
mfs_foot mfs_star_project(const mfs_form *form, vec3 x);

#endif
