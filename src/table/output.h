/* A file that appears whole or not at all: it is written beside its name, and then renamed.
 * Standard output ("-"), descriptors, pipes and devices are streams, and are written directly. */
#ifndef MFS_TABLE_OUTPUT_H
#define MFS_TABLE_OUTPUT_H

#include "base/team.h"

#include <stdio.h>

typedef mfs_status mfs_writer(void *context, FILE *file);

/* Whether the path is a stream. If so, and `file` is given, it is opened; NULL if that fails. */
bool mfs_open_stream(const char *path, FILE **file);

/* Calls the writer in the C locale, on rank 0. Collective. */
mfs_status mfs_write_file(mfs_team *team, const char *path, mfs_writer *writer, void *context,
                          mfs_error *error);

#endif
