#include "geometry/superellipsoid.h"

#include "geometry/ellipsoid.h"
#include "geometry/star.h"

static double p_norm(vec3 x, double p) {
    return pow(pow(fabs(x.e[0]), p) + pow(fabs(x.e[1]), p) + pow(fabs(x.e[2]), p), 1 / p);
}

static double radius(const mfs_form *form, vec3 u) {
    return 1 / p_norm(u, form->parameter[3]);
}

/* At an edge or a corner, the radius of curvature is the radius over e - 1. */
static double sharpness(const mfs_form *form) {
    return 1 / (form->parameter[3] - 1);
}

/* As mfs_star_project, with the exact normal. */
static mfs_foot project(const mfs_form *form, vec3 x) {
    const vec3 axes = v3_load(form->parameter), u = v3_direction(v3_over(x, axes));
    vec3 slope;
    for (int c = 0; c < 3; c++)
        slope.e[c] = copysign(pow(fabs(u.e[c]), form->parameter[3] - 1), u.e[c]);
    return (mfs_foot){v3_scale(pow(v3_dot(slope, u), -1 / form->parameter[3]), v3_times(axes, u)),
                      v3_unit(v3_over(slope, axes))};
}

static vec3 support(const mfs_form *form, vec3 direction) {
    const vec3 axes = v3_load(form->parameter);
    vec3 u = v3_direction(v3_times(axes, direction));
    for (int c = 0; c < 3; c++)
        u.e[c] = copysign(pow(fabs(u.e[c]), 1 / (form->parameter[3] - 1)), u.e[c]);
    return v3_scale(radius(form, u), v3_times(axes, u));
}

void mfs_make_superellipsoid(mfs_particle *particle, vec3 axes, double exponent) {
    static const mfs_star_kind superellipsoid = {
        {mfs_star_measure, mfs_star_sample, mfs_star_chart, project, support}, radius, sharpness};
    mfs_make_ellipsoid(particle, axes);
    if (exponent == 2)
        return;
    const vec3 sorted = v3_load(particle->form.parameter);
    const double reach = p_norm(sorted, 2 * exponent / (exponent - 2)); /* Hoelder's inequality */
    particle->size *= reach;
    particle->form = mfs_measured(
        (mfs_form){.kind = &superellipsoid.kind,
                   .parameter = {sorted.e[0] / reach, sorted.e[1] / reach, 1 / reach, exponent}});
}
