/* Near pairs of spheres that have modes. Such a sphere's field is a finite sum of multipoles, so
 * one translation is exact however close the two are, at a small part of the cost of their points.
 */
#ifndef MFS_SUM_SPHERES_H
#define MFS_SUM_SPHERES_H

#include "response/sphere_modes.h"
#include "sum/plan.h"

typedef struct {
    int order;        /* the highest; 0 if no pair meets so */
    size_t size;      /* of one expansion */
    char *multipoles; /* of each particle in each kind of image, with zeros past its own order */
} mfs_sphere_state;

/* Sets the order and the size, and returns the bytes that `multipoles` needs. */
double mfs_spheres_measure(mfs_sphere_state *state, const mfs_plan *plan, size_t real_size);

/* From a sphere's strengths on its top level. */
void mfs_sphere_expand(const mfs_sphere_state *state, const mfs_plan *plan,
                       const mfs_kernels *kernels, const mfs_harmonics *tables, int32_t i,
                       const void *strengths);

/* Adds what it receives so, on that level. */
void mfs_sphere_receive(const mfs_sphere_state *state, const mfs_plan *plan,
                        const mfs_kernels *kernels, const mfs_harmonics *tables, int32_t i,
                        double *values);

#endif
