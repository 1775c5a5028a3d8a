/* The particles' field at points outside them, at a cost linear in particles plus points. A point
 * sees a far particle through the tree, a near one on a level, and a close one on its proxy
 * points. */
#ifndef MFS_FIELD_PROBE_H
#define MFS_FIELD_PROBE_H

#include "adapt/refiner.h"

typedef struct {
    const mfs_job *job;
    int32_t count;
    mfs_ball *point; /* in the scene's units; set the centres, then call mfs_probe_sort */
    vec3 *winding;   /* that the sort took from each, to bring it into a box */
    mfs_tree tree;
    float *clearance; /* of the nearest point from each bounding ball, over its radius */
    mfs_pool pool;
} mfs_probe;

mfs_status mfs_probe_begin(mfs_probe *probe, const mfs_job *job, int32_t count);
mfs_status mfs_probe_sort(mfs_probe *probe);

/* Writes 4 numbers a point, as mfs_solver_fields does, but in the job's units and without the
 * background. `scale` is the size of the first three, or infinite. Collective: the ranks add up the
 * fields of their own particles. */
mfs_status mfs_probe_measure(const mfs_probe *probe, const mfs_stage *stage, double scale,
                             double *values);

/* A particle by whose corrected gap some point lies, closer than the modes resolve; or -1. */
int32_t mfs_probe_unresolved(const mfs_probe *probe, const mfs_operator *op);

/* About the distance of x from a particle's surface, over its size; negative inside. */
double mfs_probe_height(const mfs_particle *particle, vec3 x);

#endif
