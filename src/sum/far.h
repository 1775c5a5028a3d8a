/* The far field: a fast multipole method on trees of balls, by dual traversal. No interaction list
 * is stored, so each call may ask for its own accuracy. The order of every sum is fixed, so the
 * result does not depend on the number of threads. */
#ifndef MFS_SUM_FAR_H
#define MFS_SUM_FAR_H

#include "sum/multipoles.h"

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
