/* Work that several ranks would each do alike, such as the entries of a table. One of them does it
 * for all. */
#ifndef MFS_BASE_CHORES_H
#define MFS_BASE_CHORES_H

#include "base/team.h"

typedef struct {
    uint64_t name; /* the same on all ranks for the same result; no rank has one twice */
    void *item;    /* for the worker */
    void *result;
    size_t bytes;
} mfs_chore;

typedef mfs_status mfs_chore_work(const void *context, const mfs_chore *chores, int64_t count);

/* Fills the result of each of this rank's chores, by `work` or from another rank. Reorders them.
 * Collective. */
mfs_status mfs_do_chores(mfs_team *team, mfs_chore *chores, int64_t count, mfs_chore_work *work,
                         const void *context);

#endif
