/* The far field: a fast multipole method on trees of balls, by dual traversal. No interaction list
 * is stored, so each call may ask for its own accuracy. The order of every sum is fixed, so the
 * result does not depend on the number of threads. */
#ifndef MFS_SUM_FAR_H
#define MFS_SUM_FAR_H

#include "kernel/kernels.h"
#include "scene/part.h"

typedef struct {
    mfs_physics physics;
    const mfs_kernels *kernels, *exact; /* the second is in double precision */
    const mfs_harmonics *tables;
    const mfs_tree *sources;
    const mfs_part *part;
    const mfs_domain *domain;
    double limit; /* balls that are apart by this ratio interact through expansions */
    int order;    /* of the stored expansions */
    double error; /* allowed to a translation to a leaf, which takes the least orders that will do;
                     0 has the geometry alone decide, for a sum that is linear in the strengths */
    void *multipoles; /* room for an expansion at each of mfs_far_places, */
    float *amplitude; /* and for the size of each */
} mfs_far;

/* A node of the source tree, in one image. */
typedef struct {
    int32_t node, image;
} mfs_source;

/* A mirror image has expansions of its own, after the others. */
static inline int64_t mfs_far_places(const mfs_part *part, const mfs_domain *domain) {
    return (int64_t)part->places * (1 + domain->walled);
}

static inline size_t mfs_expansion_bytes(const mfs_physics *physics, int order, size_t real_size) {
    return (size_t)mfs_terms(order) * physics->potentials * real_size;
}

static inline int64_t mfs_far_place(const mfs_far *far, int32_t node, bool mirrored) {
    return mfs_place_of(far->part, node) + (int64_t)mirrored * far->part->places;
}

static inline void *mfs_far_multipole(const mfs_far *far, int64_t place) {
    return (char *)far->multipoles +
           (size_t)place * mfs_expansion_bytes(&far->physics, far->order, far->kernels->real_size);
}

/* Forms the expansions of the rank's own sources. Both callbacks here run on any thread, once for
 * each leaf. */
typedef void mfs_expand_leaf(void *context, const mfs_node *leaf, void *multipole);
void mfs_far_gather(const mfs_far *far, mfs_expand_leaf *expand, void *context);

/* `near` lists the source leaves that are left out of `local`. */
typedef void mfs_evaluate_leaf(void *context, const mfs_node *leaf, const void *local,
                               const mfs_source *near, int64_t near_count);

/* From the rank's own sources to all of some other targets. */
mfs_status mfs_far_spread(const mfs_far *far, const mfs_tree *targets, mfs_evaluate_leaf *evaluate,
                          void *context);

/* From all sources to the sources begin .. end - 1, which are the rank's own. Collective. */
mfs_status mfs_far_interact(const mfs_far *far, int32_t begin, int32_t end,
                            mfs_evaluate_leaf *evaluate, void *context);

#endif
