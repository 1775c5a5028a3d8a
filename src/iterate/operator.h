/* The system that GMRES solves. For the incoming field x and what is given, g:
 *
 *     g' = g + the contact forces + the loads that the corrected pairs exert,
 *     x - G (T x + loading g') = 0.
 *
 * The corrections' loads depend on x and g, and are found inside each product. The contact forces
 * are further unknowns, after x. The calls are collective. */
#ifndef MFS_ITERATE_OPERATOR_H
#define MFS_ITERATE_OPERATOR_H

#include "problem/job.h"
#include "sum/product.h"

typedef struct {
    const mfs_job *job;
    const mfs_plan *plan;
    mfs_accuracy finest;
    mfs_product product;
    bool *closed; /* of each contact */

    /* Set by mfs_operator_respond. */
    mfs_load load;   /* with g' */
    double *pushed;  /* g and the contact forces */
    double gauge;    /* added to every potential in a box; see operator.c */
    double loudness; /* see mfs_job_loudness */
    bool stalled;    /* the corrections did not converge */

    double *given, *motion, *extra; /* room */
    double screened_charge;         /* of a unit potential on every held particle */
} mfs_operator;

/* `keep` holds what the load and `pushed` point to. Release product.pool in any case. */
mfs_status mfs_operator_prepare(mfs_operator *op, const mfs_job *job, const mfs_plan *plan,
                                mfs_accuracy finest, mfs_pool *keep);

/* The outputs of these unknowns, in the lab's frame. With no `load`, they are those of a change in
 * the solution. */
mfs_status mfs_operator_respond(mfs_operator *op, const mfs_load *load, const double *x,
                                double *outputs);

/* The net force or charge of that response that has images: none in open space. */
vec3 mfs_operator_net_load(const mfs_operator *op, const double *outputs);

/* Replaces the same unknowns by their equations. `whole` says that there was a load. */
mfs_status mfs_operator_apply(const mfs_operator *op, const mfs_accuracy *accuracy, bool whole,
                              const double *outputs, double *x);

#endif
