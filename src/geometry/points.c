#include "geometry/points.h"

mfs_status mfs_points_begin(mfs_points *points, int count, int images, mfs_pool *pool) {
    *points = (mfs_points){.count = count,
                           .images = images,
                           .point = MFS_TAKE(pool, count, vec3),
                           .normal = MFS_TAKE(pool, count, vec3),
                           .weight = MFS_TAKE(pool, count, double)};
    if (pool->failed)
        return MFS_NO_MEMORY;
    for (int i = 0; i < count; i++)
        points->weight[i] = 1;
    return MFS_OK;
}

static mfs_status list_images(const mfs_points *points, mfs_pool *pool, mfs_cloud *cloud) {
    const int total = points->count * points->images, stride = mfs_padded(total);
    float *rounded = MFS_TAKE(pool, 3 * stride, float);
    double *exact = MFS_TAKE(pool, 3 * stride, double);
    if (pool->failed)
        return MFS_NO_MEMORY;
    for (int i = 0; i < stride; i++) {
        const vec3 x = mfs_point(points, i < total ? i : 0);
        for (int c = 0; c < 3; c++) {
            exact[c * stride + i] = x.e[c];
            rounded[c * stride + i] = (float)x.e[c];
        }
    }
    *cloud = (mfs_cloud){total, stride, {[MFS_SINGLE] = rounded, [MFS_DOUBLE] = exact}, 0};
    return MFS_OK;
}

mfs_status mfs_points_finish(mfs_points *points, mfs_pool *pool) {
    const mfs_status status = list_images(points, pool, &points->cloud);
    points->upright = points->cloud;
    if (status != MFS_OK || !points->axes)
        return status;
    mfs_points unturned = *points;
    unturned.axes = NULL;
    return list_images(&unturned, pool, &points->upright);
}

mfs_status mfs_points_unmirror(const mfs_points *points, mfs_pool *pool, mfs_points *result) {
    const mfs_points octant = *points;
    if (mfs_points_begin(result, octant.count * octant.images, 1, pool) != MFS_OK)
        return MFS_NO_MEMORY;
    for (int i = 0; i < result->count; i++) {
        result->point[i] = mfs_point(&octant, i);
        result->normal[i] = mfs_normal_at(&octant, i);
        result->weight[i] = octant.weight[i % octant.count];
    }
    return mfs_points_finish(result, pool);
}
