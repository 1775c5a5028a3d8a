/* A pool owns the arrays that live and die together, so that one check and one release serve
 * for all of them. A zeroed pool is empty. A pool belongs to one thread at a time. */
#ifndef MFS_BASE_MEMORY_H
#define MFS_BASE_MEMORY_H

#include "mfsolve.h"

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    void *newest;
    bool failed; /* some request was refused */
} mfs_pool;

/* A zeroed array on a cache-line boundary, or NULL with pool->failed set. */
void *mfs_take(mfs_pool *pool, int64_t count, size_t size) __attribute__((malloc));
#define MFS_TAKE(pool, count, type) ((type *)mfs_take(pool, count, sizeof(type)))

/* The same, not zeroed. */
void *mfs_take_unset(mfs_pool *pool, int64_t count, size_t size) __attribute__((malloc));

/* Frees every array. Returns MFS_NO_MEMORY if a request was refused, else `status`. */
mfs_status mfs_release(mfs_pool *pool, mfs_status status);

/* Makes room for `needed` items in a malloc'ed array, by doubling. Returns the array, which may
 * have moved, or NULL with the old one intact. */
void *mfs_grow(void *array, int64_t *capacity, int64_t needed, size_t size);

#endif
