/* Files that gzip has packed. */
#ifndef MFS_TABLE_UNPACK_H
#define MFS_TABLE_UNPACK_H

#include "table/table.h"

bool mfs_is_packed(const void *bytes, size_t size);

/* Into a malloc'ed array. The size is found first, so a refusal takes no memory. */
mfs_status mfs_unpack(mfs_table *table, const void *bytes, size_t size, char **unpacked,
                      size_t *length);

#endif
