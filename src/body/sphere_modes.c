#include "body/sphere_modes.h"

#include <string.h>

void mfs_sphere_multipole(mfs_equation equation, const mfs_kernels *kernels,
                          const mfs_harmonics *tables, int order, const mfs_points *sources,
                          const void *strengths, const mfs_particle *sphere, void *multipole) {
    kernels->expand(equation, tables, order, &sources->cloud, strengths, &sphere->rotation,
                    sphere->size, multipole);
    /* Degree n of psi cancels against degree n + 1 of phi, which the last degree lacks. */
    for (int t = order * order; t < mfs_terms(order) && equation == MFS_STOKES; t++)
        memset((char *)multipole + (4 * (size_t)t + 3) * kernels->real_size, 0, kernels->real_size);
}
