/* One cycle of GMRES that stops on the error of the outputs, which are linear in the unknowns,
 * rather than on the residual.
 *
 * The basis is stored in single precision, so a cycle gains seven digits at most. The caller starts
 * another from a fresh residual if it needs more. */
#ifndef MFS_ITERATE_GMRES_H
#define MFS_ITERATE_GMRES_H

#include "base/team.h"

enum { MFS_GMRES_LONGEST = 150 };

typedef struct {
    mfs_team *team;
    int64_t length;                     /* of this rank's part of a vector */
    int64_t first_output, output_count; /* its part of an array of outputs */
    int64_t all_outputs;
    int capacity; /* iterations in the cycle, at most MFS_GMRES_LONGEST */
    void *context;

    /* w <- A w, and the outputs of w as it was. `residual` is the norm still to be removed, and
     * `weight` is about how much of this w the solution will hold. The smaller that is, the less
     * accurate the product need be (Simoncini and Szyld, 2003). */
    mfs_status (*apply)(void *context, double residual, double weight, double *w, double *outputs);

    /* Whether to stop, given the change in the outputs so far, and an estimate of what is still to
     * come, which is NULL while there is none. */
    bool (*enough)(void *context, double residual, const double *change, const double *error);
} mfs_gmres;

typedef struct {
    int iterations;
    bool converged;
    double residual;
} mfs_cycle;

/* `w` holds the residual on entry, and the correction on return. */
mfs_status mfs_gmres_cycle(const mfs_gmres *gmres, double *w, double *change, mfs_cycle *cycle);

double mfs_norm(mfs_team *team, const double *w, int64_t length);

#endif
