/* A level is a small set of points inside a body that stands for it as seen from outside a check
 * surface. The Green's function is symmetric, so the same points serve both ways: if C carries
 * strengths from any points P of the body to the level, C^T interpolates an incoming field from
 * the level to P. */
#ifndef MFS_RESPONSE_LEVEL_H
#define MFS_RESPONSE_LEVEL_H

#include "geometry/form.h"
#include "response/lsq.h"

typedef struct {
    int count, checks;   /* points, images included */
    double depth, reach; /* of the points below the surface, and the check surface above it */
    mfs_damping damping;
} mfs_level_rule;

typedef struct {
    mfs_physics physics;
    mfs_points points, check;
    mfs_blocks dual; /* D: the transposed pseudo-inverse of G(check, points); C = D^T G(check, P) */
    mfs_blocks rigid, completion; /* K, and the least strengths of a unit load */
    mfs_blocks down;              /* C to the next coarser level, if that is in use */
    mfs_blocks thinning; /* C from it, made on demand: transposed, it carries values there */
    mfs_pool pool;
} mfs_level;

mfs_status mfs_level_build(mfs_level *level, const mfs_physics *physics, const mfs_form *form,
                           mfs_level_rule rule);

/* The same points with a thinner and higher check surface, for sums that are made in every product.
 * It borrows from `level`, and adds to its pool. */
mfs_status mfs_level_thin(mfs_level *level, const mfs_form *form, mfs_level_rule rule,
                          mfs_level *thin);

/* Solves for the strengths that match `seen` on the check surface, and then puts back the part of
 * the net `loads` (freedoms by columns in each block) that least squares lost. Destroys those. */
void mfs_level_match(const mfs_level *level, const mfs_blocks *seen, const mfs_blocks *loads,
                     const mfs_blocks *strengths);

/* The matrix C from `from`. It keeps net force and torque, or charge, exactly. */
mfs_status mfs_level_transfer(const mfs_level *level, const mfs_points *from, mfs_pool *pool,
                              mfs_blocks *transfer);

/* C^T for the points `to`, in the first columns of `fields`. */
mfs_status mfs_level_interpolation(const mfs_level *level, const mfs_points *to,
                                   const mfs_blocks *fields);

/* Sources on the check surface that make each incoming field x, less its rigid part, which is
 * written to `rigid`. */
mfs_status mfs_incoming_sources(const mfs_level *level, const mfs_blocks *x, mfs_pool *pool,
                                mfs_blocks *sources, double *rigid);

/* C^T x, without forming C. */
mfs_status mfs_level_interpolate(const mfs_level *level, const mfs_points *to, const mfs_blocks *x,
                                 const mfs_blocks *fields);

/* C times columns of strengths on `from`, without forming C. */
mfs_status mfs_level_compress(const mfs_level *level, const mfs_points *from,
                              const mfs_blocks *strengths, const mfs_blocks *compressed);

/* A stand-in with one block, for transfers to and from points that have no mirror symmetry. Its
 * vectors are the level's own folded ones. */
mfs_status mfs_level_unmirror(const mfs_level *level, mfs_pool *pool, mfs_level *result);

#endif
