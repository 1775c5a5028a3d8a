/* A fixed pattern by which ranks get copies of items that others own. All calls are collective. */
#ifndef MFS_BASE_EXCHANGE_H
#define MFS_BASE_EXCHANGE_H

#include "base/team.h"

typedef struct {
    int32_t *item;
    int64_t *first; /* those of rank r are item[first[r] .. first[r + 1]) */
} mfs_item_lists;

/* A zeroed one does nothing. */
typedef struct {
    mfs_team *team;
    mfs_item_lists wanted, lent;
} mfs_exchange;

/* `owner` has the rank to ask for each of `count` items, or -1 for one that is not wanted. */
mfs_status mfs_exchange_plan(mfs_exchange *exchange, mfs_team *team, const int *owner,
                             int32_t count, mfs_pool *pool);

/* Where an item or its copy is. Both ranks must give it the same size. */
typedef struct {
    void *data;
    size_t size;
} mfs_bytes;
typedef mfs_bytes mfs_locate(const void *context, int32_t item);

/* Brings the copies up to date. */
mfs_status mfs_exchange_fetch(const mfs_exchange *exchange, mfs_locate *locate,
                              const void *context);

/* The same for the rows of an array of doubles. */
mfs_status mfs_exchange_fetch_rows(const mfs_exchange *exchange, int width, double *array);

/* Adds the copies of those rows to their owners' rows. */
mfs_status mfs_exchange_add_rows(const mfs_exchange *exchange, int width, double *array);

#endif
