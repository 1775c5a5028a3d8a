/* The corrections of spheres with no slip, with each other or with the wall. They are smooth in the
 * logarithms of the gap and of the size ratio, so they are interpolated from a table that fills as
 * it is needed. */
#ifndef MFS_LUBRICATION_TABLE_H
#define MFS_LUBRICATION_TABLE_H

#include "base/team.h"
#include "lubrication/pair.h"

/* A zeroed one is empty. It is for one equation. */
typedef struct {
    struct mfs_sphere_node **slot; /* a hash table */
    int64_t count, capacity;
    double error, gap_step, size_step;
    bool unfilled; /* some node has been requested and not built */
    bool moving;   /* other gaps will follow, so interpolation always pays */
    mfs_pool pool;
} mfs_sphere_table;

/* Empties it, unless it was made for this relative error. */
void mfs_sphere_table_begin(mfs_sphere_table *table, double error);

/* About how many nodes a pair like this one needs. */
int mfs_sphere_table_nodes(const mfs_close_pair *pair);

/* Notes the nodes that a pair needs. It must stay where it is until the table is filled. */
mfs_status mfs_sphere_table_request(mfs_sphere_table *table, const mfs_close_pair *pair);

/* Collective. */
mfs_status mfs_sphere_table_fill(mfs_sphere_table *table, mfs_team *team);

/* Writes `share` times the correction of a pair that was requested. */
void mfs_sphere_table_read(const mfs_sphere_table *table, const mfs_close_pair *pair, double share,
                           mfs_reduced *correction);

void mfs_sphere_table_release(mfs_sphere_table *table);

#endif
