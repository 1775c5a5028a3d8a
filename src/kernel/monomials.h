/* Cartesian moments and Taylor series, which the mesh carries in place of expansions.
 *
 * Terms are in order of their degree. A body's moments are the sums of f y^a / a!, with y from its
 * centre. What it gets back are the derivatives of the field there. Both are stored term by term, a
 * component at a time. */
#ifndef MFS_KERNEL_MONOMIALS_H
#define MFS_KERNEL_MONOMIALS_H

#include "kernel/physics.h"

#include <stdint.h>

enum {
    MFS_MOST_MESH_ORDER = 4,
    MFS_MOST_DERIVATIVES = 2 * MFS_MOST_MESH_ORDER + 2,
    MFS_WINDOW = 8, /* the order of the B-splines, and the grid points that they span */
    MFS_PAIR_BATCH = 16
};

static inline int mfs_monomial_count(int degree) {
    return (degree + 1) * (degree + 2) * (degree + 3) / 6;
}

typedef struct {
    uint8_t power[3];
    uint8_t axis;   /* one along which its power is not 0 */
    int16_t parent; /* the term with one power less of that */
    int16_t cell;   /* in a cube of terms, where the cell of a product is the sum of its factors' */
    int16_t times[3]; /* its products with x, y and z */
} mfs_monomial;

typedef struct {
    mfs_equation equation;
    int order; /* of a Stokes moment. Laplace has one more, as the divergence of those has */
    int degree, count,
        length;    /* the highest of a body's terms; their number; and that of all its components */
    int stride[3]; /* of the cube */
    mfs_monomial term[(MFS_MOST_DERIVATIVES + 1) * (MFS_MOST_DERIVATIVES + 2) *
                      (MFS_MOST_DERIVATIVES + 3) / 6];
} mfs_monomials;

void mfs_monomials_build(mfs_monomials *m, mfs_equation equation, int order);

/* The numbers of a body as the source of pairs; see mfs_mesh_kernels.pairs. */
static inline int mfs_source_length(const mfs_monomials *m) {
    return ((m->equation == MFS_STOKES) * m->length + mfs_monomial_count(m->order + 1) + 7) / 4 * 4;
}

/* Pairs with one target. radial[n] is (d / r dr)^n of a function that stands for 1/r. */
typedef struct {
    float offset[3][MFS_PAIR_BATCH]; /* from each source to the target */
    float radial[MFS_MOST_DERIVATIVES + 1][MFS_PAIR_BATCH];
    int32_t source[MFS_PAIR_BATCH];
} mfs_pair_batch;

/* A body's weights on the grid, and their derivatives by its place: by axis, derivative and point.
 */
typedef struct {
    int32_t first[3];
    float weight[3][MFS_MOST_MESH_ORDER + 2][MFS_WINDOW];
} mfs_stencil;

/* Each row of a grid goes on for MFS_WINDOW points past its period. */
typedef struct {
    int side[3];
    int64_t pitch[3]; /* of a row, a plane and a component */
} mfs_grid_shape;

#endif
