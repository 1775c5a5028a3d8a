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

#include "response/galerkin.h"
#include "response/lsq.h"

/* For a form with edges, only `proxies`, `degree` and `variation` count: the first is then of its
 * panels. */
typedef struct {
    mfs_point_family family;
    int proxies, collocations;
    double depth; /* of the proxy surface */
    /* Stokeslets on two close sheets can mimic a change in a flat body's thickness only by
     * strengths that cancel, and whose graininess then spoils the fit. Sources of flux at the same
     * points give that mode directly. */
    bool fluxes;
    int degree; /* of the modes that are kept of its answer; 0 keeps all of it */
    mfs_damping damping;
    double variation; /* see panels.h */
    bool by_hand;     /* the caller has asked for it, so it is used even for a sphere */
} mfs_fit_rule;

typedef struct {
    mfs_physics physics;
    bool held;
    mfs_points proxy, collocation;
    mfs_blocks moments;    /* K_N, then the fields that give the dipole or stresslet */
    mfs_blocks completion; /* lambda_0 for each unit load */
    mfs_blocks forcing;    /* the right-hand side for each unit of what is given */
    mfs_lsq inverse;
    /* In its place for a form with edges. The completion is then the answer to each unit load,
     * whose motion is a column of the mobility. */
    mfs_galerkin galerkin;
    double mobility[MFS_MAX_FREEDOMS * MFS_MAX_FREEDOMS];
    mfs_pool pool;
} mfs_fit;

/* Call with the physics and `held` set. */
mfs_status mfs_fit_build(mfs_fit *fit, const mfs_form *form, mfs_fit_rule rule);

/* Solves for each column of `incoming`, which is destroyed. `given` is freedoms by columns, or NULL
 * for none. `outputs` has physics.outputs rows in each block, whose sum is the answer. */
mfs_status mfs_fit_solve(const mfs_fit *fit, const mfs_blocks *incoming, const double *given,
                         const mfs_blocks *strengths, const mfs_blocks *outputs);

#endif
