#include "base/memory.h"

#include <stdlib.h>

enum { LINE = 64 };

void *mfs_take(mfs_pool *pool, int64_t count, size_t size) {
    const bool sane = count >= 0 && (uint64_t)count < SIZE_MAX / 2 / size;
    void **link = sane && !pool->failed ? calloc((size_t)count * size + LINE, 1) : NULL;
    if (!link) {
        pool->failed = true;
        return NULL;
    }
    *link = pool->newest;
    pool->newest = link;
    return (char *)link + (LINE - (uintptr_t)link % LINE);
}

mfs_status mfs_release(mfs_pool *pool, mfs_status status) {
    while (pool->newest) {
        void **link = pool->newest;
        pool->newest = *link;
        free(link);
    }
    if (pool->failed)
        status = MFS_NO_MEMORY;
    pool->failed = false;
    return status;
}

void *mfs_grow(void *array, int64_t *capacity, int64_t needed, size_t size) {
    if (array && needed <= *capacity)
        return array;
    const int64_t wanted = needed > 2 * *capacity ? needed + 16 : 2 * *capacity + 16;
    void *grown =
        (uint64_t)wanted < SIZE_MAX / 2 / size ? realloc(array, (size_t)wanted * size) : NULL;
    if (grown)
        *capacity = wanted;
    return grown;
}
