/* The system that GMRES solves. For the incoming field x and what is given, g:
 *
 *     g' = g + the contact forces + the loads that the corrected pairs exert,
 *     x - G (T x + loading g') - the fields that those pairs add = 0.
 *
 * The stiff part of their loads is eliminated by a solve of the network in each product, so that it
 * does not reach GMRES. The rest of those loads, and then the contact forces, are further unknowns
 * after x. For a particle that is given its spin, the unknown torque also has what keeps that spin.
 * The calls are collective. */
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

    /* Set by mfs_system_respond. */
    mfs_load load;   /* with g' */
    double *pushed;  /* g and the contact forces */
    double gauge;    /* added to every potential in a box; see system.c */
    double loudness; /* see mfs_job_loudness */
    bool rough;      /* it is for a change in the solution, whose product may be rough */
    bool stalled;    /* the corrections did not converge */

    double *motion, *sent; /* of all particles, as the corrected pairs see them */
    mfs_pair_effects effects;

    vec3 *spin; /* what those have that are given theirs, weighted as outputs are */
    double *given, *extra, *network_room;
    double screened_charge; /* of a unit potential on every held particle */
} mfs_system;

/* The unknowns of a rank before those of the contacts. */
static inline int64_t mfs_system_length(const mfs_operator *op) {
    const mfs_scene *scene = op->plan.scene;
    return op->plan.unknowns + (op->network.count > 0 || op->spinning) *
                                   (int64_t)(scene->end - scene->begin) * op->plan.physics.freedoms;
}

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

/* See mfs_constraints_apply. */
static inline double mfs_contact_give(const mfs_stopping *stopping) {
    return stopping->most / 10;
}

#endif
