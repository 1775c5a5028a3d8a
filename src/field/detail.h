/* The strengths on the proxy points, which the iteration never needed. Only they are right at a
 * particle's surface. */
#ifndef MFS_FIELD_DETAIL_H
#define MFS_FIELD_DETAIL_H

#include "adapt/refiner.h"

typedef struct {
    mfs_points points; /* in the pair's frame */
    double *strengths;
    double radius; /* of its sphere, over the particle's */
} mfs_fine_half;

/* Strengths are in the kernels' layout, and NULL where they were not wanted. */
typedef struct {
    double **proxies;    /* of each particle */
    mfs_fine_half *half; /* of each half of a link: eta as the pair's own rings have it */
    mfs_fine_half *wall; /* of each half at the wall: that on the sphere which stands for it */
} mfs_detail;

/* `wanted` is for each particle, or NULL for all. A rank finds those of its own; with NULL, it gets
 * the proxies of its halo too. Collective. */
mfs_status mfs_find_detail(const mfs_job *job, const mfs_stage *stage, const bool *wanted,
                           mfs_pool *pool, mfs_detail *detail);

/* For particle i: mfs_incoming_sources, in the kernels' layout. */
mfs_status mfs_incoming_of(const mfs_stage *stage, int32_t i, mfs_pool *pool,
                           const mfs_cloud **cloud, double **strengths, double *rigid);

#endif
