/* All the corrected pairs together. With T taking two motions to the relative one in the gap, a
 * pair adds the load T^T (Delta T U + bias). Free particles answer to that at once:
 *
 *     (R + sum of T^T Delta T) dU = -sum of T^T (Delta T U + bias),
 *
 * where R is each one's resistance alone. So the stiffness of the gaps never reaches GMRES.
 *
 * Everything here is in the lab's axes and the scene's lengths, and is whole on every rank. */
#ifndef MFS_LUBRICATION_NETWORK_H
#define MFS_LUBRICATION_NETWORK_H

#include "lubrication/pair.h"

typedef struct {
    int32_t particle[2]; /* the first is -1 for the wall */
    vec3 arm[2];         /* from each centre to the middle of the gap */
    double gap;          /* over the size of side 1 */
    int64_t serial;      /* the same on any number of ranks: side 1, and the place in its list */
    mfs_reduced reduced; /* its last column is the bias */
} mfs_correction;

typedef struct {
    double e[MFS_MAX_FREEDOMS][MFS_MAX_FREEDOMS];
} mfs_square;

/* A zeroed one has no pairs. */
typedef struct {
    mfs_physics physics;
    int32_t particles;
    const bool *held;
    int64_t count;
    mfs_correction *pair;
    mfs_square *resistance; /* of each free particle */

    struct mfs_spring *spring; /* of each pair */

    /* The preconditioner is exact for a forest of the stiffest pairs, and keeps the diagonal blocks
     * of the others. */
    int32_t members, *order; /* the free particles that are in a pair, each before its parent */
    int32_t *parent;         /* of each particle, or -1 */
    mfs_square *inverse, *multiplier;
} mfs_network;

/* Call with the fields down to `resistance` set. */
mfs_status mfs_network_factorise(mfs_network *network, mfs_pool *pool);

/* Turns `motion`, which the particles would have with no corrections, into the one that they have.
 * `load` gets the extra load that does that to a free one. MFS_INACCURATE if it does not converge.
 */
mfs_status mfs_network_relax(const mfs_network *network, double bias, double error, double *motion,
                             double *load);

/* Adds what the pairs exert at this motion: to physics.outputs numbers of each particle, which are
 * the load that it takes to move so, and the moments. */
void mfs_network_exert(const mfs_network *network, double bias, const double *motion,
                       double *outputs);

/* load += T^T of one pair's load in its gap. */
void mfs_pair_push(const mfs_physics *physics, const mfs_correction *pair, const double *in_gap,
                   int pitch, double *load);

#endif
