/* Contacts in a mobility problem. Each has a force lambda >= 0 along its normal, equal and opposite
 * on two particles, and a rate of opening that must be at least its bound; one of the two is tight.
 *
 * For a guess of which contacts are closed, the forces are further unknowns of the same GMRES, with
 * the rates as their equations. The guess is mended until it holds.
 *
 * A contact between two ranks is an unknown on both. They do the same sums, so the two stay equal.
 */
#ifndef MFS_ITERATE_CONSTRAINTS_H
#define MFS_ITERATE_CONSTRAINTS_H

#include "problem/job.h"

/* In the scene's order and lengths, and the caller's velocities. */
typedef struct {
    int32_t particle[2];  /* the second is -1 for the wall */
    int64_t name;         /* the caller's, to know it again */
    vec3 normal, arm[2];  /* as in gap.h */
    double bound, leeway; /* the least rate of opening, and how far below it an open one may be */
    double stiffness;     /* about the force of a unit rate, from the gap alone */
    double force; /* a guess on entry, and positive if closed; over the viscosity and 8 pi */
} mfs_constraint;

/* A zeroed one has none. */
typedef struct {
    mfs_constraint *list;
    int64_t count;
    bool any; /* on some rank */
} mfs_constraints;

/* The unknown of each contact, and which are closed. */
void mfs_constraints_load(const mfs_job *job, const mfs_constraints *all, double *unknowns,
                          bool *closed);
void mfs_constraints_store(const mfs_job *job, const mfs_constraints *all, const double *unknowns);

/* given += the contact forces. */
void mfs_constraints_push(const mfs_job *job, const mfs_constraints *all, const double *unknowns,
                          double *given);

/* Replaces the unknowns by their equations. `whole` says that the outputs are those of the
 * solution, and not of a change in it. They must cover the halo. A slight `give` keeps the system
 * regular where contacts are more than the motions that they bar. */
void mfs_constraints_apply(const mfs_job *job, const mfs_constraints *all, const bool *closed,
                           const double *outputs, bool whole, double give, double *unknowns);

/* Closes the contacts that fall short of their bound by more than `slack` or their leeway, and
 * opens those that pull. With `cautious`, one opens only if none closes, and only the worst, which
 * cannot go round in circles. Returns whether any changed. */
bool mfs_constraints_revise(const mfs_job *job, const mfs_constraints *all, const double *outputs,
                            double slack, bool cautious, double *unknowns, bool *closed);

#endif
