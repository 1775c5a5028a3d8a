/* One rank's stretch of a scene. The tree's order is a space-filling curve, and each rank owns a
 * stretch of it. Every rank has all particles and the whole tree, and numbers them alike. It has
 * pair lists, unknowns, strengths and expansions only for its own and for those near them. */
#ifndef MFS_SCENE_PARTITION_H
#define MFS_SCENE_PARTITION_H

#include "base/exchange.h"
#include "scene/tree.h"

/* The halo is near the rank's own particles, and sends them its strengths. The fringe is near the
 * halo, and its pair lists decide the halo's levels. */
typedef enum { MFS_OWN, MFS_HALO, MFS_FRINGE, MFS_BEYOND } mfs_ring;

typedef struct {
    int32_t *cut;  /* rank r owns the particles cut[r] .. cut[r + 1] - 1 */
    uint8_t *ring; /* of each particle; NULL if all are its own */
    mfs_exchange halo;

    int32_t *root, root_count;   /* the largest subtrees that are wholly its own */
    int32_t *joint, joint_count; /* nodes with members on several ranks, children first */
    int32_t *place; /* of each node's expansion, or -1 if it has none here; NULL if all have */
    int32_t places;
    mfs_exchange nodes; /* the expansions of other ranks that its own particles can meet */
} mfs_partition;

/* Cuts `count` particles into stretches of equal work; with NULL for that, of equal length. */
void mfs_partition_cut(int32_t *cut, int ranks, int32_t count, const float *work);

/* Finds all the rest from the cuts. Collective. `near_ratio` is as in scene.h. */
mfs_status mfs_partition_build(mfs_partition *partition, mfs_team *team, const mfs_tree *tree,
                               const mfs_domain *domain, double near_ratio, mfs_pool *pool);

int mfs_partition_owner(const mfs_partition *partition, int ranks, int32_t i);

static inline int32_t mfs_place_of(const mfs_partition *partition, int32_t node) {
    return partition->place ? partition->place[node] : node;
}

#endif
