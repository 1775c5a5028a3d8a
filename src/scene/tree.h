/* A binary tree of bounding balls over a set of balls: particles, or points to evaluate at. */
#ifndef MFS_SCENE_TREE_H
#define MFS_SCENE_TREE_H

#include "domain/domain.h"
#include "tuning/constants.h"

#include <float.h>

typedef struct {
    vec3 centre;
    double radius;
} mfs_ball;

typedef struct {
    mfs_ball ball;
    float core;           /* its radius with every member shrunk to CORE of its own */
    float largest;        /* radius of any member */
    int32_t first, count; /* its members, in the tree's order */
    int32_t child;        /* the first of two neighbours in the array; 0 for a leaf */
} mfs_node;

typedef struct {
    int32_t count;
    mfs_node *node;
    int32_t *order; /* the index that each member had on input */
} mfs_tree;

/* The margin keeps "apart" true of a node's members whenever it is true of the node. */
static inline mfs_ball mfs_ball_with_margin(mfs_ball ball) {
    ball.radius += 1e-9 * ball.radius + 8 * DBL_EPSILON * v3_norm(ball.centre);
    return ball;
}

/* Whether it has any of the members begin .. end - 1. */
static inline bool mfs_node_meets(const mfs_node *node, int32_t begin, int32_t end) {
    return MFS_MAX(node->first, begin) < MFS_MIN(node->first + node->count, end);
}

/* No path from the root is longer than this. */
enum { MFS_TREE_DEPTH = 96 };

mfs_status mfs_tree_build(mfs_tree *tree, const mfs_ball *balls, int32_t count, int leaf_size,
                          mfs_pool *pool);

/* Expansions about two balls converge like powers of the larger radius over the distance from its
 * centre to the other ball. This says whether that ratio is below `limit` for a and the image of b,
 * in which case it is for any two balls inside them too. */
static inline bool mfs_balls_apart(const mfs_ball *a, const mfs_image *image, const mfs_ball *b,
                                   double limit) {
    const vec3 d = mfs_separation(image, a->centre, b->centre);
    const double reach = MFS_MAX(a->radius, b->radius) + limit * MFS_MIN(a->radius, b->radius);
    return limit * limit * v3_dot(d, d) > reach * reach;
}

/* Visits the leaves that are not apart from a ball: image by image, and in the tree's order. */
typedef struct {
    const mfs_tree *tree;
    const mfs_domain *domain;
    int32_t image; /* of the last leaf found */
    mfs_ball ball;
    double limit;
    int pending;
    int32_t stack[MFS_TREE_DEPTH + 1];
} mfs_search;

void mfs_search_begin(mfs_search *search, const mfs_tree *tree, const mfs_domain *domain,
                      mfs_ball ball, double limit);
const mfs_node *mfs_search_next(mfs_search *search); /* NULL at the end */

#endif
