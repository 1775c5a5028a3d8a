/* The system that GMRES solves. For the incoming field x and what is given, g:
 *
 *     g' = g + the contact forces + the loads that the corrected pairs exert,
 *     x - G (T x + loading g') = 0.
 *
 * The corrections' loads are eliminated by a solve of their network in each product, so that the
 * stiffness of the gaps does not reach GMRES. The contact forces are further unknowns, after x. The
 * calls are collective. */
#ifndef MFS_ITERATE_SYSTEM_H
#define MFS_ITERATE_SYSTEM_H

#include "iterate/constraints.h"
#include "operator/operator.h"

typedef struct {
    const mfs_job *job;
    const mfs_operator *op;
    const mfs_stopping *stopping;
    const mfs_constraints *contacts;
    mfs_product product;
    bool *closed; /* of each contact */

    /* Set by mfs_system_respond. */
    mfs_load load;   /* with g' */
    double *pushed;  /* g and the contact forces */
    double gauge;    /* added to every potential in a box; see system.c */
    double loudness; /* see mfs_job_loudness */
    bool stalled;    /* the corrections did not converge */

    double *given, *motion, *extra; /* room */
    double screened_charge;         /* of a unit potential on every held particle */
} mfs_system;

/* Call with the first four set. `keep` holds what the load and `pushed` point to. Release
 * product.pool in any case. */
mfs_status mfs_system_begin(mfs_system *s, mfs_pool *keep);

/* The outputs of these unknowns, in the lab's frame. With no `load`, they are those of a change in
 * the solution. */
mfs_status mfs_system_respond(mfs_system *s, const mfs_load *load, const double *x,
                              double *outputs);

/* Replaces the same unknowns by their equations. `whole` says that there was a load. */
mfs_status mfs_system_apply(const mfs_system *s, const mfs_sums *sums, bool whole,
                            const double *outputs, double *x);

#endif
