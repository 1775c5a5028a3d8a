#include "geometry/surface.h"

#include "base/gauss.h"

enum { AROUND = 8 }; /* patches round a circle of the chart */

int mfs_patch_count(const mfs_form *form) {
    return AROUND * (form->measures.holed ? AROUND : AROUND / 2);
}

vec3 mfs_patch_point(const mfs_form *form, int patch, double u, double v) {
    const int row = patch / AROUND, column = patch % AROUND;
    const double half = MFS_PI / AROUND;
    return form->kind->chart(form, (2 * row + 1 + u) * half, (2 * column + 1 + v) * half);
}

/* Gauss's rule from pole to pole, and the trapezoid rule wherever the chart closes. */
mfs_foot mfs_surface_node(const mfs_form *form, int rings, int k, double *area) {
    const int ring = k / (2 * rings);
    const double around = MFS_PI * (k % (2 * rings)) / rings, h = 1e-5;
    double weight = 2 * MFS_PI / rings, down = (ring + 0.5) * weight;
    if (!form->measures.holed) {
        down = acos(mfs_gauss_node(rings, ring, &weight));
        weight /= sin(down);
    }
    const vec3 a = v3_sub(form->kind->chart(form, down + h, around),
                          form->kind->chart(form, down - h, around));
    const vec3 b = v3_sub(form->kind->chart(form, down, around + h),
                          form->kind->chart(form, down, around - h));
    *area = v3_norm(v3_cross(a, b)) / (4 * h * h) * weight * MFS_PI / rings;
    return form->kind->project(form, form->kind->chart(form, down, around));
}

vec3 mfs_outline_point(const mfs_form *form, int side, int i, int j) {
    const double step = 2 * MFS_PI / (side - 1);
    return form->kind->chart(form, i * (form->measures.holed ? step : step / 2), j * step);
}
