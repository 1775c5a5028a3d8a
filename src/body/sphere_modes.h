/* The field of a sphere's modes is a finite sum of multipoles. */
#ifndef MFS_BODY_SPHERE_MODES_H
#define MFS_BODY_SPHERE_MODES_H

#include "geometry/form.h"
#include "geometry/points.h"
#include "kernel/kernels.h"

/* The order that holds the modes of a degree, as sources and as what they answer to; or their
 * reflections in the wall. */
static inline int mfs_sphere_order(int degree, bool mirrored) {
    return degree + (mirrored ? 3 : 2);
}

/* Adds that expansion, of strengths on these points, in the kernels' precision. */
void mfs_sphere_multipole(mfs_equation equation, const mfs_kernels *kernels,
                          const mfs_harmonics *tables, int order, const mfs_points *sources,
                          const void *strengths, const mfs_particle *sphere, void *multipole);

#endif
