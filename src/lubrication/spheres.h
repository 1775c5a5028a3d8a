/* The corrections of spheres, with each other or with the wall. The exact pair comes from the rings
 * of resolved/pair.h. It and the coarse one are smooth in the logarithms of the gap and of the size
 * ratio, so they are interpolated from a table that fills as it is needed. */
#ifndef MFS_LUBRICATION_SPHERES_H
#define MFS_LUBRICATION_SPHERES_H

#include "lubrication/pair.h"

/* A zeroed one is empty.  It is for one equation. */
typedef struct {
    struct mfs_sphere_node *node;
    int64_t count, capacity;
    double error; /* that its nodes were made for */
    bool moving;  /* other gaps will follow, so interpolation always pays */
} mfs_sphere_table;

/* Sets the correction of each pair, all of which are of spheres with no slip. Without `coarse`,
 * it is the exact pair alone. */
mfs_status mfs_sphere_corrections(mfs_sphere_table *table, double error, bool coarse, int64_t count,
                                  const mfs_close_pair *const *pairs,
                                  mfs_reduced *const *corrections);

void mfs_sphere_table_release(mfs_sphere_table *table);

#endif
