#include "scene/partition.h"

#include <string.h>

/* A strong source is opened beyond the near ratio, to save orders. Another rank's can be opened
 * down to this share of that ratio, and is then taken at the highest order. */
static const double OPENING = 0.7;

void mfs_partition_cut(int32_t *cut, int ranks, int32_t count, const float *work) {
    double total = 0, done = 0;
    for (int32_t i = 0; i < count; i++)
        total += work ? work[i] : 1;
    int32_t i = 0;
    for (int r = 0; r < ranks; r++) {
        for (; i < count && done + (work ? work[i] : 1) / 2.0 < total * r / ranks; i++)
            done += work ? work[i] : 1;
        cut[r] = i;
    }
    cut[ranks] = count;
}

int mfs_partition_owner(const mfs_partition *partition, int ranks, int32_t i) {
    int low = 0, high = ranks - 1;
    while (low < high) {
        const int middle = (low + high) / 2;
        if (partition->cut[middle + 1] <= i)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

typedef struct {
    mfs_partition *partition;
    const mfs_team *team;
    const mfs_tree *tree;
    const mfs_domain *domain;
    double near_ratio;
    int *owner; /* of each particle or node that is wanted from another rank; else -1 */
} builder;

static void mark_near(const builder *b, mfs_ring ring) {
    uint8_t *rings = b->partition->ring;
    for (int32_t at = 0; at < b->tree->count; at++) {
        const mfs_node *node = &b->tree->node[at];
        if (node->child || rings[node->first] != ring - 1)
            continue;
        mfs_search search;
        mfs_search_begin(&search, b->tree, b->domain, node->ball, b->near_ratio);
        for (const mfs_node *leaf; (leaf = mfs_search_next(&search));)
            rings[leaf->first] = MFS_MIN(rings[leaf->first], ring);
    }
}

/* Whether the traversal in far.c could open `source` for a target at or below `at`. */
static bool may_open(const builder *b, const mfs_image *image, const mfs_node *source, int32_t at) {
    const mfs_node *target = &b->tree->node[at];
    const int32_t *own = b->partition->cut + b->team->rank;
    if (!mfs_node_meets(target, own[0], own[1]) ||
        mfs_balls_apart(&target->ball, image, &source->ball, OPENING * b->near_ratio))
        return false;
    return !target->child || source->ball.radius > target->ball.radius ||
           may_open(b, image, source, target->child) ||
           may_open(b, image, source, target->child + 1);
}

static bool may_open_any(const builder *b, const mfs_node *source) {
    for (int32_t k = 0; k < b->domain->image_count; k++)
        if (may_open(b, &b->domain->image[k], source, 0))
            return true;
    return false;
}

static void keep_node(const builder *b, int32_t at, bool below_joint) {
    mfs_partition *partition = b->partition;
    const mfs_node *node = &b->tree->node[at];
    const int owner = mfs_partition_owner(partition, b->team->size, node->first);
    const bool joint = node->first + node->count > partition->cut[owner + 1];
    const bool own = !joint && owner == b->team->rank;
    partition->place[at] = partition->places++;
    b->owner[at] = joint || own ? -1 : owner;
    if (own && below_joint)
        partition->root[partition->root_count++] = at;
    if (node->child && (joint || own || may_open_any(b, node))) {
        keep_node(b, node->child, joint);
        keep_node(b, node->child + 1, joint);
    }
    if (joint)
        partition->joint[partition->joint_count++] = at;
}

static mfs_status divide(const builder *b, mfs_team *team, mfs_pool *pool) {
    mfs_partition *partition = b->partition;
    const int32_t count = b->tree->node->count, *own = partition->cut + team->rank;
    memset(partition->ring, MFS_BEYOND, (size_t)count);
    memset(partition->ring + own[0], MFS_OWN, (size_t)(own[1] - own[0]));
    mark_near(b, MFS_HALO);
    mark_near(b, MFS_FRINGE);
    for (int32_t i = 0; i < count; i++)
        b->owner[i] =
            partition->ring[i] == MFS_HALO ? mfs_partition_owner(partition, team->size, i) : -1;
    MFS_TRY(mfs_exchange_plan(&partition->halo, team, b->owner, count, pool));
    for (int32_t at = 0; at < b->tree->count; at++)
        partition->place[at] = b->owner[at] = -1;
    keep_node(b, 0, true);
    return mfs_exchange_plan(&partition->nodes, team, b->owner, b->tree->count, pool);
}

mfs_status mfs_partition_build(mfs_partition *partition, mfs_team *team, const mfs_tree *tree,
                               const mfs_domain *domain, double near_ratio, mfs_pool *pool) {
    if (!(partition->root = MFS_TAKE(pool, team ? 2 * (MFS_TREE_DEPTH + 1) : 1, int32_t)))
        return MFS_NO_MEMORY;
    if (!team) {
        partition->places = tree->count;
        partition->root_count = 1;
        return MFS_OK;
    }
    partition->ring = MFS_TAKE(pool, tree->node->count, uint8_t);
    partition->joint = MFS_TAKE(pool, (int64_t)team->size * (MFS_TREE_DEPTH + 1), int32_t);
    partition->place = MFS_TAKE(pool, tree->count, int32_t);
    mfs_pool scratch = {0};
    const builder b = {partition, team,       tree,
                       domain,    near_ratio, MFS_TAKE(&scratch, tree->count, int)};
    return mfs_release(&scratch, b.owner && !pool->failed ? divide(&b, team, pool) : MFS_NO_MEMORY);
}
