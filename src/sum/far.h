/* The far field: a fast multipole method on trees of balls, by dual traversal. No interaction list
 * is stored, so each call may ask for its own accuracy. The order of every sum is fixed, so the
 * result does not depend on the number of threads. */
#ifndef MFS_SUM_FAR_H
#define MFS_SUM_FAR_H

#include "geometry/tree.h"
#include "kernel/kernels.h"

typedef struct {
    mfs_physics physics;
    const mfs_kernels *kernels;
    const mfs_harmonics *tables;
    const mfs_tree *sources, *targets;
    double limit; /* balls that are apart by this ratio interact through expansions */
    int order;    /* of the stored expansions */
    double error; /* allowed to each translation, which takes the least order that will do */
    void *multipoles; /* room for an expansion at each node of the sources' tree, */
    float *amplitude; /* and for the size of each */

    /* Called from any thread, once for each leaf. `near` lists the source leaves left out of
     * `local`. */
    void *context;
    void (*expand)(void *context, const mfs_node *leaf, void *multipole);
    void (*evaluate)(void *context, const mfs_node *leaf, const void *local, const int32_t *near,
                     int64_t near_count);
} mfs_far;

static inline size_t mfs_expansion_bytes(const mfs_physics *physics, int order, size_t real_size) {
    return (size_t)mfs_terms(order) * physics->potentials * real_size;
}

void mfs_far_gather(const mfs_far *far);
mfs_status mfs_far_spread(const mfs_far *far);

#endif
