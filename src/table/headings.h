/* What people and other programs write above a column, where it is not our own name. */
#ifndef MFS_TABLE_HEADINGS_H
#define MFS_TABLE_HEADINGS_H

#include "table/table.h"

enum { MFS_UNIT_SIZE = 24 };

/* The name that a heading such as "X (um)", "x_um" or "Torque.X" stands for, or NULL. It may be
 * one that mfs_derive_radius takes. `unit` is left empty if there is none. */
const char *mfs_heading(const char *heading, char unit[MFS_UNIT_SIZE]);

/* Whether the text is a unit of length, in brackets or not. If so, it is copied as mfs_heading
 * would. */
bool mfs_length_unit(const char *text, char unit[MFS_UNIT_SIZE]);

/* Fails if two columns of one quantity have different units. There is one for each column. */
mfs_status mfs_check_units(mfs_table *table, int64_t line, const char (*units)[MFS_UNIT_SIZE]);

/* Adds the column radius to a table that has its sizes as diameter, d or r. Needs the C locale. */
mfs_status mfs_derive_radius(mfs_table *table);

/* The column that would come from, or NULL; and what it is multiplied by. */
mfs_table_column *mfs_other_size(const mfs_table *table, double *factor);

#endif
