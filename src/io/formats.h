/* The readers and writers. A reader finds the decoded file in table->text. */
#ifndef MFS_IO_FORMATS_H
#define MFS_IO_FORMATS_H

#include "io/table.h"

#include <stdio.h>

mfs_status mfs_read_csv(mfs_table *table);
mfs_status mfs_write_csv(mfs_table *table, FILE *file);

/* Whether a spreadsheet would run this text as a formula. CSV is written with an apostrophe before
 * such text, which the reader takes off again. */
bool mfs_looks_like_formula(const char *text);

#endif
