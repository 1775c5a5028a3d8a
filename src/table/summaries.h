/* The rows of totals and means that a spreadsheet keeps among the data. */
#ifndef MFS_TABLE_SUMMARIES_H
#define MFS_TABLE_SUMMARIES_H

#include "table/table.h"

/* Takes them out of a table of text, each with a warning. Needs the C locale. */
void mfs_drop_summaries(mfs_table *table);

#endif
