#include "geometry/star.h"

#include "base/error.h"
#include "geometry/ellipsoid.h"

static const mfs_star_kind *star_of(const mfs_form *form) {
    return (const mfs_star_kind *)form->kind;
}

mfs_measures mfs_star_measure(const mfs_form *form) {
    const mfs_form base = mfs_ellipsoid_form(v3_load(form->parameter));
    mfs_measures measures = base.measures;
    const double scale = form->parameter[2] * star_of(form)->radius(form, v3_unit(v3(2, 1, 0.5)));
    measures.area *= scale * scale;
    measures.thickness *= scale;
    measures.rate *= pow(star_of(form)->sharpness(form), 1.2);
    return measures;
}

/* The point over u, and the outward normal times the area for a unit of solid angle. */
static mfs_foot lift(const mfs_form *form, vec3 u) {
    const vec3 axes = v3_load(form->parameter), across = v3_across(u);
    const double radius = star_of(form)->radius(form, u), h = 1e-5;
    vec3 normal = v3_scale(radius, u);
    for (int k = 0; k < 2; k++) {
        const vec3 t = k ? v3_cross(u, across) : across;
        const double rise = star_of(form)->radius(form, v3_unit(v3_step(u, h, t))) -
                            star_of(form)->radius(form, v3_unit(v3_step(u, -h, t)));
        normal = v3_step(normal, -rise / (2 * h), t);
    }
    return (mfs_foot){v3_scale(radius, v3_times(axes, u)),
                      v3_scale(radius * axes.e[0] * axes.e[1] * axes.e[2], v3_over(normal, axes))};
}

mfs_status mfs_star_sample(const mfs_form *form, mfs_sampling rule, mfs_pool *pool,
                           mfs_points *points) {
    const mfs_form base = mfs_ellipsoid_form(v3_load(form->parameter));
    const mfs_measures measures = form->measures;
    const double a = base.parameter[0], outward = fmax(0, rule.offset);
    /* The solution's singularities lie about a radius of curvature under the sharpest bump. */
    const double deepest = a * log(1 - 0.75 * fmin(1, star_of(form)->sharpness(form)));
    rule.offset = fmax(deepest, rule.offset * a / measures.thickness);
    MFS_TRY(base.kind->sample(&base, rule, pool, points));
    if (measures.images == 1)
        MFS_TRY(mfs_points_unmirror(points, pool, points));
    const vec3 axes = mfs_offset_axes(&base, rule.offset);
    for (int i = 0; i < points->count; i++) {
        const vec3 u = v3_over(points->point[i], axes);
        const double solid_angle =
            v3_dot(points->normal[i], points->point[i]) / (axes.e[0] * axes.e[1] * axes.e[2]);
        const mfs_foot foot = lift(form, u);
        const vec3 shrink = v3_over(axes, v3_load(base.parameter));
        points->point[i] =
            outward > 0 ? v3_step(foot.point, outward, u) : v3_times(shrink, foot.point);
        points->normal[i] = v3_scale(solid_angle, foot.normal);
    }
    return mfs_points_finish(points, pool);
}

vec3 mfs_star_chart(const mfs_form *form, double down, double around) {
    const vec3 u = mfs_direction(down, around);
    return v3_scale(star_of(form)->radius(form, u), v3_times(v3_load(form->parameter), u));
}

mfs_foot mfs_star_project(const mfs_form *form, vec3 x) {
    const mfs_foot foot = lift(form, v3_direction(v3_over(x, v3_load(form->parameter))));
    return (mfs_foot){foot.point, v3_unit(foot.normal)};
}
