/* The far field of a box on a mesh: Ewald's sum of each particle's moments up to a low order. It
 * takes the place of the tree where that order is enough. It is in single precision, exactly linear
 * and symmetric, and smooth in the particles' places.
 *
 * In Stokes flow the Green's function is smeared at both ends, and the moments are sharpened to
 * match. That changes only the terms past the order, which for equal spheres it makes nearly right,
 * as in Faxen's laws. */
#ifndef MFS_FAR_MESH_H
#define MFS_FAR_MESH_H

#include "far/screened.h"
#include "far/waves.h"

typedef struct {
    mfs_monomials terms;
    float faxen;
    mfs_waves waves;
    mfs_screened pairs;
} mfs_far_mesh;

/* The pairs that a particle has, on average. */
double mfs_mesh_neighbours(const mfs_scene *scene, const mfs_mesh_rule *rule);

/* With the room for one sum. */
double mfs_mesh_bytes(const mfs_scene *scene, const mfs_mesh_rule *rule);

mfs_status mfs_mesh_prepare(mfs_far_mesh *mesh, const mfs_scene *scene, mfs_equation equation,
                            const mfs_mesh_rule *rule, mfs_pool *pool);

/* The floats of that room. */
int64_t mfs_mesh_room(const mfs_far_mesh *mesh);

/* Both run on any thread, once for each of the rank's own particles. */
typedef struct {
    void (*send)(void *context, int32_t i, float *moments);
    void (*receive)(void *context, int32_t i, const float *derivatives);
    void *context;
} mfs_mesh_ends;

/* Collective. */
mfs_status mfs_mesh_sum(const mfs_far_mesh *mesh, const mfs_mesh_kernels *kernels,
                        const mfs_mesh_ends *ends, float *room);

#endif
