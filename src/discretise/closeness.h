/* How hard a shape or a pair is, as the rules all see it. A rate says that an error falls like
 * exp(-rate * degree), where n points resolve about degree sqrt(n). Logarithms are natural. */
#ifndef MFS_DISCRETISE_CLOSENESS_H
#define MFS_DISCRETISE_CLOSENESS_H

#include "resolved/pair.h"
#include "scene/scene.h"

static inline double mfs_radius_by_area(const mfs_measures *measures) {
    return sqrt(measures->area / (4 * MFS_PI));
}

/* A constant that was fitted at both ends: for a sphere, and for an aspect ratio of 4 or more. */
typedef struct {
    double round, uneven;
} mfs_by_shape;

static inline double mfs_for_shape(const mfs_measures *measures, mfs_by_shape c) {
    return c.round + (c.uneven - c.round) * fmin(1, (1 - measures->thickness) / 0.75);
}

/* The rate of the field that particle i gets from a neighbour, as if both were spheres: itself of
 * equal area, and the other as blunt as it is at the gap but not much thicker than it is. */
static inline double mfs_pair_rate(const mfs_scene *scene, int32_t i, int64_t pair,
                                   const mfs_measures *own, const mfs_measures *other) {
    static const mfs_by_shape ATTAINED = {0.87, 1}; /* of that rate, by the levels' grids */
    const mfs_neighbour *n = &scene->neighbour[pair];
    const double thickness = scene->particle[n->other].size * other->thickness;
    return mfs_for_shape(own, ATTAINED) *
           mfs_image_rate(scene->particle[i].size * mfs_radius_by_area(own),
                          fmin(n->bluntness, 1.5 * thickness), n->gap);
}

/* The same, where the measures are not at hand. */
static inline double mfs_measured_rate(const mfs_scene *scene, int32_t i, int64_t pair) {
    const mfs_measures own = mfs_measure(&scene->particle[i].form),
                       other = mfs_measure(&scene->particle[scene->neighbour[pair].other].form);
    return mfs_pair_rate(scene, i, pair, &own, &other);
}

#endif
