/* The particles, sorted into a tree, with each one's near neighbours and the gaps to them. */
#ifndef MFS_SCENE_SCENE_H
#define MFS_SCENE_SCENE_H

#include "base/error.h"
#include "geometry/form.h"
#include "scene/part.h"

typedef struct {
    int32_t other;
    int32_t back; /* the place of this pair in the other's list */
    float gap;
    float bluntness; /* of the other particle; see gap.h */
} mfs_neighbour;

typedef struct {
    int32_t count;
    double unit;            /* the power of two that all lengths here were divided by */
    mfs_particle *particle; /* in the tree's order, which every later array follows */
    mfs_tree tree;          /* one particle a leaf */
    double near_ratio;      /* pairs that are not apart by this ratio are near; 0 takes all */
    int64_t *first;         /* particle i has neighbour[first[i] .. first[i + 1]), in order */
    mfs_neighbour *neighbour;

    mfs_team *team;
    int32_t begin, end; /* this rank's own particles */
    mfs_part part;
    mfs_pool pool;
} mfs_scene;

/* Fails, naming the particles, if any two touch. Release the pool even then. Collective. */
mfs_status mfs_scene_build(mfs_scene *scene, const mfs_particle *particles, int32_t count,
                           double near_ratio, mfs_team *team, mfs_error *error);

/* Copies of an undivided scene that do not feel one another, so that one job can hold many
 * right-hand sides. Particle i of copy k has the index k * count + i. Release the pool in any case.
 */
mfs_status mfs_scene_replicate(mfs_scene *copies, const mfs_scene *scene, int32_t times);

static inline mfs_ring mfs_ring_of(const mfs_scene *scene, int32_t i) {
    return scene->part.ring ? scene->part.ring[i] : MFS_OWN;
}

static inline bool mfs_owns(const mfs_scene *scene, int32_t i) {
    return i >= scene->begin && i < scene->end;
}

/* Completes an array of `size` bytes a particle, of which each rank has set its own. Collective. */
static inline mfs_status mfs_scene_share(const mfs_scene *scene, size_t size, void *array) {
    return mfs_team_share(scene->team, scene->part.cut, size, array);
}

/* The entry for the same pair, seen from the other side. */
static inline int64_t mfs_reverse(const mfs_scene *scene, int64_t pair) {
    return scene->first[scene->neighbour[pair].other] + scene->neighbour[pair].back;
}

#endif
