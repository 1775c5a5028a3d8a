/* The paper's one-body problem: the proxy strengths that answer an incoming field.
 *
 * A body is either held at a given motion or potential (resistance, capacitance), or free under
 * a given load (mobility, elastance). With S the Green's function from proxy points Y to
 * collocation points X, and u the incoming field on X:
 *
 *     held:  S lambda = K_M U - u,                          F = K_N^T lambda;
 *     free:  [S (I - L) + L_r] lambda = -u - S lambda_0,    U = -K_N^T lambda,
 *
 * where L = K_N (K_N^T K_N)^-1 K_N^T, L_r = K_M K_N^T and lambda_0 = K_N (K_N^T K_N)^-1 F. A free
 * body's strengths are (I - L) lambda + lambda_0. */
#ifndef MFS_RESPONSE_FIT_H
#define MFS_RESPONSE_FIT_H

#include "response/lsq.h"

typedef struct {
    mfs_physics physics;
    bool held;
    mfs_points proxy, collocation;
    mfs_blocks moments;    /* K_N, then the fields that give the dipole or stresslet */
    mfs_blocks completion; /* lambda_0 for each unit load */
    mfs_blocks forcing;    /* the right-hand side for each unit of what is given */
    mfs_lsq inverse;
    mfs_pool pool;
} mfs_fit;

/* Call with the physics, `held` and both sets of points filled in. */
mfs_status mfs_fit_factorise(mfs_fit *fit, mfs_damping damping);

/* Solves for each column of `incoming`, which is destroyed. `given` is freedoms by columns, or NULL
 * for none. `outputs` has physics.outputs rows in each block, whose sum is the answer. */
mfs_status mfs_fit_solve(const mfs_fit *fit, const mfs_blocks *incoming, const double *given,
                         const mfs_blocks *strengths, const mfs_blocks *outputs);

#endif
