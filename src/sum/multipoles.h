/* The multipole expansions of a tree of sources, and the terms on which they are summed. */
#ifndef MFS_SUM_MULTIPOLES_H
#define MFS_SUM_MULTIPOLES_H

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

#endif
