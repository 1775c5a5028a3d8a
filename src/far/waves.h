/* The smooth part of Ewald's sum, on a grid in the cell's own coordinates (Essmann and others,
 * 1995). Only the waves that the split leaves are found, by a matrix product along each axis. That
 * is as fast as an FFT up to a few hundred points a side. */
#ifndef MFS_FAR_WAVES_H
#define MFS_FAR_WAVES_H

#include "recipe/recipe.h"

typedef struct {
    const mfs_scene *scene;
    const mfs_monomials *terms;
    mfs_grid_shape shape;
    int waves[3];      /* along each axis; the first has only those from 0 up */
    float *fourier[3]; /* complex, with a column for each point */
    float *green;      /* of each wave: its vector, and the factor of its strength */
    float *to_grid;    /* takes moments to the grid's coordinates, and transposed takes derivatives
                          back */
    mfs_stencil *stencil;    /* of the rank's own particles */
    int32_t *member, *first; /* those, by the first plane of their stencils */
} mfs_waves;

mfs_grid_shape mfs_grid_for(const mfs_domain *domain, const mfs_mesh_rule *rule);

mfs_status mfs_waves_prepare(mfs_waves *w, const mfs_scene *scene, const mfs_monomials *terms,
                             const mfs_mesh_rule *rule, mfs_pool *pool);

/* The floats of room that a sum needs. */
int64_t mfs_waves_room(const mfs_waves *w);

/* From the moments of the rank's own particles to their derivatives. Collective. */
mfs_status mfs_waves_sum(const mfs_waves *w, const mfs_mesh_kernels *kernels, const float *moments,
                         float *room, float *derivatives);

#endif
