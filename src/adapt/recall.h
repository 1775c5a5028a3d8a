/* What a solve hands on to the next, after the particles have moved: the refinement that passed its
 * check, and the unknowns to start from. The calls are collective. */
#ifndef MFS_ADAPT_RECALL_H
#define MFS_ADAPT_RECALL_H

#include "adapt/refiner.h"

/* A zeroed one is empty. Arrays are in the caller's order. */
typedef struct {
    mfs_known *known; /* of each particle; one that changes its rank starts from zero */
    int64_t era;      /* of the caches that those point into */
    double unit, tolerance, slack;
    int round;
    bool settled; /* the caller knows that the next solve is of this very job, on this recipe */
    uint8_t *steps, *pair_steps;
    bool *modal;
    mfs_pool pool;
} mfs_recall;

static inline bool mfs_recall_serves(const mfs_recall *recall, const mfs_caches *caches) {
    return recall && recall->known && recall->era == caches->era;
}

/* Replaces the contents by those of the refiner's answer. */
mfs_status mfs_recall_keep(mfs_recall *recall, const mfs_refiner *r);

/* Solves the refiner's answer, which is built, from the recalled unknowns if there are any. */
mfs_status mfs_solve_recalled(mfs_refiner *r, const mfs_task *task, const mfs_recall *recall);

/* Builds the answer's operator with the recalled refinement, and solves nothing. Does nothing but
 * clear `trusted` if that can no longer serve, because a pair has closed too far. */
mfs_status mfs_prepare_recalled(mfs_refiner *r, const mfs_recall *recall, bool *trusted);

/* The same with nothing to recall: the recipe that a solve to the tolerance starts with. */
mfs_status mfs_prepare_first(mfs_refiner *r, bool *trusted);

void mfs_recall_release(mfs_recall *recall);

#endif
