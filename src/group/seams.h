/* Keeps the matrix and the far field each continuous across the narrow gaps. */
#ifndef MFS_GROUP_SEAMS_H
#define MFS_GROUP_SEAMS_H

#include "group/group.h"

/* Of unweighted values, and of the weighted matrix. Both leave zeros at the probes. */
void mfs_close_seams(const mfs_group *group, double *values);
mfs_status mfs_close_seams_of_matrix(const mfs_group *group, double *matrix);

#endif
