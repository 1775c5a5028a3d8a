/* A coarse correction for held particles, on their translations or potentials.
 *
 * Held particles screen one another, and the one-body preconditioner knows nothing of that, so its
 * iteration count grows with the size of the cluster. A point model M of the mobility does know,
 * and its inverse has a sparse approximation L L^T that is built at linear cost: Vecchia's, in a
 * coarse-to-fine order (Schaefer, Katzfuss and Owhadi, 2021). */
#ifndef MFS_ITERATE_SCREENING_H
#define MFS_ITERATE_SCREENING_H

#include "problem/job.h"
#include "sum/product.h"

/* A zeroed one has not been built. */
typedef struct {
    /* For each of the rank's own particles: itself, then the earlier ones that it is conditioned
     * on, and its columns of L in the rows of those. */
    int32_t *parent;
    float *factor;
    mfs_exchange parents; /* those on other ranks */
    mat3 *alone;          /* each particle's mobility, in the lab frame */
    mfs_pool pool;
} mfs_screening;

/* Whether the job has enough held particles for this to pay. */
bool mfs_screening_helps(const mfs_job *job);

double mfs_screening_bytes(const mfs_job *job);

/* The plan's responses must be built. This and the next are collective. */
mfs_status mfs_screening_build(mfs_screening *screening, const mfs_job *job, const mfs_plan *plan);

/* Adds to x the uniform fields that give each held particle the load that M predicts, in place of
 * the one that it would have alone. `load` may be NULL. */
mfs_status mfs_screening_correct(const mfs_screening *screening, const mfs_job *job,
                                 const mfs_plan *plan, const mfs_load *load, double *x);

#endif
