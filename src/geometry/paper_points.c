#include "geometry/paper_points.h"

#include "base/error.h"
#include "base/gauss.h"
#include "geometry/ellipsoid.h"

/* Rounded so as to give the paper's 864 and 1124 points at N_v = 40 and 46. */
static int ring_size(int rings, double z) {
    const int count = (int)hypot(8, round(ceil(0.75 * rings) * sqrt(1 - z * z)));
    return count + count % 2;
}

int mfs_ring_grid_size(int rings) {
    int count = 0;
    double weight = 0;
    for (int i = 0; i < rings; i++)
        count += ring_size(rings, mfs_gauss_node(rings, i, &weight));
    return count;
}

int mfs_rings_for(int count) {
    int rings = (int)fmax(2, sqrt(count / 0.5) - 8);
    while (mfs_ring_grid_size(rings) < count)
        rings++;
    return rings;
}

/* Unit vectors, with the solid angle of each in place of its weight. */
static mfs_status directions(mfs_point_family family, int count, mfs_pool *pool,
                             mfs_points *points) {
    if (family == MFS_POINTS_DESIGN) {
        MFS_TRY(mfs_points_begin(points, count + count % 2, 1, pool));
        for (int i = 0; i < points->count; i++)
            points->weight[i] = 4 * MFS_PI / points->count;
        return mfs_spherical_design(points->count, points->point);
    }
    const int rings = mfs_rings_for(count);
    MFS_TRY(mfs_points_begin(points, mfs_ring_grid_size(rings), 1, pool));
    for (int i = 0, next = 0; i < rings; i++) {
        double weight = 0;
        const double z = mfs_gauss_node(rings, i, &weight);
        for (int j = 0, around = ring_size(rings, z); j < around; j++, next++) {
            points->point[next] = mfs_direction(acos(z), 2 * MFS_PI * j / around);
            points->weight[next] = 2 * MFS_PI * weight / around;
        }
    }
    return MFS_OK;
}

mfs_status mfs_paper_points(const mfs_form *ellipsoid, mfs_point_family family, int count,
                            double depth, mfs_pool *pool, mfs_points *points) {
    MFS_TRY(directions(family, count, pool, points));
    const vec3 axes = v3_load(ellipsoid->parameter);
    for (int i = 0; i < points->count; i++) {
        const vec3 u = points->point[i], normal = v3_over(u, axes);
        points->point[i] = v3_step(v3_times(axes, u), -depth, v3_unit(normal));
        points->normal[i] = v3_scale(points->weight[i] * axes.e[0] * axes.e[1], normal);
        points->weight[i] = 1;
    }
    return mfs_points_finish(points, pool);
}
