/* One corrected pair of a plan, on its way to a correction. */
#ifndef MFS_OPERATOR_CLOSE_PAIR_H
#define MFS_OPERATOR_CLOSE_PAIR_H

#include "operator/parts.h"

typedef struct {
    const mfs_job
        *job; /* with no background, since only slip moves one surface against the other */
    int32_t particle[2];
    int64_t pair; /* in side 1's list */
    mat3 axes;    /* from the lab's to the pair's */
    vec3 arm[2];
    mfs_close_pair own;
    double error; /* that its fit aims at, in its resistance */
    bool spheres;
    mfs_fitted *fitted; /* its correction; NULL if the table of spheres has that */
} mfs_site;

/* Finds the correction of each that has room for one: from memory, or else by solving the pair. */
mfs_status mfs_fit_sites(const mfs_plan *plan, const mfs_job *job, mfs_pair_memory *memory,
                         mfs_site *sites, int64_t count);

#endif
