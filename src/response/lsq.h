/* A pseudo-inverse: min |W (A x - b)|^2 + |mu x|^2, block by block. These matrices are too
 * ill-conditioned for the product of the factors to be formed. */
#ifndef MFS_RESPONSE_LSQ_H
#define MFS_RESPONSE_LSQ_H

#include "response/blocks.h"

/* Householder QR is backward stable. The normal equations are several times as fast, and leave in
 * A x an error of about the rounding unit over the damping. */
typedef struct {
    double size; /* mu over the length of A's longest column */
    bool normal; /* whether the normal equations will do */
} mfs_damping;

/* By QR, these are the reflectors, R and the panels. By the normal equations they are W A and the
 * inverse of Cholesky's factor, and there are no panels. */
typedef struct {
    mfs_blocks tall;
    double *triangle, *panels; /* block after block */
    const mfs_points *rows;    /* W holds the roots of their weights */
} mfs_lsq;

/* Takes over `a`. */
mfs_status mfs_lsq_factorise(mfs_lsq *lsq, mfs_blocks a, const mfs_points *rows,
                             mfs_damping damping, mfs_pool *pool);

/* Destroys b. */
mfs_status mfs_lsq_solve(const mfs_lsq *lsq, const mfs_blocks *b, const mfs_blocks *x);

/* The transpose of the pseudo-inverse, formed in a zeroed matrix of A's shape. Its products are in
 * error by the rounding unit over the damping, so this is for well-damped problems. */
mfs_status mfs_lsq_dual(const mfs_lsq *lsq, const mfs_blocks *dual);

#endif
