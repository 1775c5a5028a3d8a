/* A trajectory file, which holds whole frames whenever the run may end.
 *
 * A frame of extended XYZ is appended with blanks in place of its count. Readers take a blank line
 * as the end of the file, so the frame appears only when the count is filled in. OVITO drops the
 * frame before such a line too, so nothing waits between those two writes. A frame's second line
 * holds all that is needed to go on from it. */
#ifndef MFS_FORMAT_TRAJECTORY_H
#define MFS_FORMAT_TRAJECTORY_H

#include "dynamics/simulation.h"
#include "table/table.h"

#include <stdio.h>

enum { MFS_STATE_VERSION = 1 };

typedef struct {
    mfs_clock clock;
    double end, frames;   /* that the run was asked for */
    uint64_t fingerprint; /* of all else that it was asked for */
} mfs_bookmark;

typedef struct {
    mfs_team *team; /* rank 0 has the file, and the calls below are collective */
    const char *path;
    bool xyz;       /* or CSV, with every frame's rows and their time */
    int descriptor; /* of a regular file that has a frame; else -1 */
    int64_t size;   /* of its whole frames */
    bool begun;
    FILE *stream; /* if the path is one, it stays open from the first frame */
} mfs_trajectory;

/* Reads the last whole frame into `frame`. `found` stays false if the file has none of ours. */
mfs_status mfs_trajectory_find_last(mfs_trajectory *t, mfs_table *frame, mfs_bookmark *mark,
                                    bool *found);

/* Opens the file to go on after that frame. */
mfs_status mfs_trajectory_reopen(mfs_trajectory *t, mfs_error *error);

/* The first frame replaces the file. */
mfs_status mfs_trajectory_append(mfs_trajectory *t, mfs_table *table, const mfs_bookmark *mark);

void mfs_trajectory_close(mfs_trajectory *t);

#endif
