/* A backward-stable pseudo-inverse: min |W (A x - b)|^2 + |mu x|^2 by Householder QR, block by
 * block. These matrices are too ill-conditioned for the product of the factors to be formed. */
#ifndef MFS_BODY_LSQ_H
#define MFS_BODY_LSQ_H

#include "body/blocks.h"

typedef struct {
    mfs_blocks reflectors;
    double *triangle, *panels; /* block after block */
    const mfs_points *rows;    /* W holds the roots of their weights */
} mfs_lsq;

/* Takes over `a`. mu is `damping` times the length of its longest column. */
mfs_status mfs_lsq_factorise(mfs_lsq *lsq, mfs_blocks a, const mfs_points *rows, double damping,
                             mfs_pool *pool);

/* Destroys b. */
mfs_status mfs_lsq_solve(const mfs_lsq *lsq, const mfs_blocks *b, const mfs_blocks *x);

/* The transpose of the pseudo-inverse, formed in a zeroed matrix of A's shape. Its products are in
 * error by the rounding unit over the damping, so this is for well-damped problems. */
mfs_status mfs_lsq_dual(const mfs_lsq *lsq, const mfs_blocks *dual);

#endif
