/* Seen from any other particle, a pair's field eta comes from near its axis: from each centre to
 * the contact. So each half is compressed onto a few rings that form a spindle round that segment.
 * By reciprocity, eta depends on the incoming field only through its values on the same rings. */
#ifndef MFS_RESOLVED_SPINDLE_H
#define MFS_RESOLVED_SPINDLE_H

#include "resolved/pair.h"

/* The height of the check surface over a contact that no third particle crowds, in radii. */
#define MFS_USUAL_REACH 0.3

typedef struct {
    int side;     /* which sphere of the pair */
    int rings;    /* if there is no close third particle */
    int around;   /* points on each, which carry the waves below around / 2 */
    double reach; /* of the check surface, above the contact */
    double damping;
} mfs_spindle_rule;

enum { MFS_INWARD, MFS_OUTWARD };

typedef struct {
    mfs_spindle_rule rule;
    mfs_rings rings, check[2]; /* by direction */
    mfs_points points;
    mfs_blocks dual[2]; /* as a level's, with a block for each wave */
} mfs_spindle;

mfs_status mfs_spindle_build(mfs_spindle *spindle, const mfs_physics *physics,
                             mfs_spindle_rule rule, mfs_pool *pool);

/* The length of a vector of a pair's operator: both spindles' rings, then the extra numbers. */
static inline int mfs_link_side(const mfs_physics *physics, const mfs_spindle *const spindle[2]) {
    return physics->potentials * (spindle[0]->rings.count + spindle[1]->rings.count) +
           MFS_PAIR_EXTRA;
}

/* The pair's operator on those vectors, with a block for each wave. The wall's side has a stand-in
 * for its spindle, and is ignored. */
mfs_status mfs_link_matrix(const mfs_physics *physics, mfs_pair_rule rule,
                           const mfs_spindle *const spindle[2], const mfs_blocks *matrix);

#endif
