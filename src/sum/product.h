/* The system matrix. The unknown x is the field that comes to each particle from all the others.
 * With T the one-body responses and G the sums between different particles,
 *
 *     x - G (T x + loading g) = 0.
 *
 * This is the paper's preconditioned system, whose unknown gamma is -x less the particle's own
 * completion flow. No self term is ever formed. */
#ifndef MFS_SUM_PRODUCT_H
#define MFS_SUM_PRODUCT_H

#include "sum/far.h"
#include "sum/plan.h"

typedef struct {
    const mfs_kernels *kernels;
    int order;    /* the highest in the far field */
    double error; /* allowed to each of its translations, in the units of the unknowns */
    mfs_route route;
} mfs_accuracy;

typedef struct {
    const mfs_plan *plan;
    mfs_harmonics tables;
    void *strengths, *multipoles;
    double *far_values;
    float *amplitude;
    mfs_pool pool;
} mfs_product;

/* Room for products as accurate as `finest`. */
double mfs_product_bytes(const mfs_plan *plan, const mfs_accuracy *finest);
mfs_status mfs_product_prepare(mfs_product *product, const mfs_plan *plan,
                               const mfs_accuracy *finest);

/* x <- x - G (T x + loading g). `given` holds the modes of each particle in its own frame and at
 * unit size, or is NULL. */
mfs_status mfs_product_apply(const mfs_product *product, const mfs_accuracy *accuracy,
                             const double *given, double *x);

/* The outputs of each particle for this x, in its own frame and at unit size. */
mfs_status mfs_read_outputs(const mfs_plan *plan, const double *given, const double *x,
                            double *outputs);

#endif
