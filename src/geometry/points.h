/* Points in a body's frame. A shape with the three coordinate planes as mirrors is sampled in the
 * open positive octant only, and has 8 images of that; any other has 1. Bit c of an image's number
 * says whether it flips coordinate c, and point i of image g has the index g * count + i. */
#ifndef MFS_GEOMETRY_POINTS_H
#define MFS_GEOMETRY_POINTS_H

#include "kernel/kernels.h"

typedef struct {
    int count, images;
    vec3 *point;
    vec3 *normal;   /* on a surface, the outward one times the area that the point stands for */
    double *weight; /* of each point's equations in a least-squares fit */
    const struct mfs_panels *panels; /* if not NULL, the points are the centroids of these */
    const mat3 *axes;  /* of the mirrors and the points, as columns; NULL for the body's own */
    mfs_cloud cloud;   /* every image in the body's frame, for the kernels */
    mfs_cloud upright; /* and in those axes */
} mfs_points;

/* Allocates the points, with weights of 1. Fill them in, then call mfs_points_finish. */
mfs_status mfs_points_begin(mfs_points *points, int count, int images, mfs_pool *pool);
mfs_status mfs_points_finish(mfs_points *points, mfs_pool *pool);

/* The numbers that a strength or a value has at each of these points. */
static inline int mfs_width(const mfs_physics *physics, const mfs_points *points) {
    return physics->components + (points->cloud.flux != 0);
}

static inline int mfs_padded(int count) {
    return (count + MFS_PAD - 1) / MFS_PAD * MFS_PAD;
}

static inline vec3 mfs_mirror(vec3 x, int image) {
    return v3(image & 1 ? -x.e[0] : x.e[0], image & 2 ? -x.e[1] : x.e[1],
              image & 4 ? -x.e[2] : x.e[2]);
}

/* Whether it turns a right hand into a left. */
static inline bool mfs_image_flips(int image) {
    return (image ^ image >> 1 ^ image >> 2) & 1;
}

/* An image of a point or a vector, in the body's frame. */
static inline vec3 mfs_image_in_body(const mfs_points *points, vec3 x, int image) {
    return points->axes ? m3_apply(points->axes, mfs_mirror(x, image)) : mfs_mirror(x, image);
}

static inline vec3 mfs_point(const mfs_points *points, int index) {
    return mfs_image_in_body(points, points->point[index % points->count], index / points->count);
}

static inline vec3 mfs_normal_at(const mfs_points *points, int index) {
    return mfs_image_in_body(points, points->normal[index % points->count], index / points->count);
}

/* The same points, with each image written out as points of their own. */
mfs_status mfs_points_unmirror(const mfs_points *points, mfs_pool *pool, mfs_points *result);

#endif
