/* The readers and writers. A reader finds the decoded file in table->text. */
#ifndef MFS_FORMAT_FORMATS_H
#define MFS_FORMAT_FORMATS_H

#include "table/table.h"

#include <stdio.h>

/* Whether some text starts as such a file does. */
bool mfs_is_xyz(const char *text);
bool mfs_has_xyz_comment(const char *text); /* and not a row of numbers in its place */
bool mfs_is_clones(const char *text);
bool mfs_is_lammps_data(const char *text);
bool mfs_is_lammps_dump(const char *text);
bool mfs_has_csv_header(const mfs_table *table);

mfs_status mfs_read_xyz(mfs_table *table);
mfs_status mfs_read_clones(mfs_table *table);
mfs_status mfs_read_lammps_data(mfs_table *table);
mfs_status mfs_read_lammps_dump(mfs_table *table);
mfs_status mfs_read_csv(mfs_table *table);

/* These read the bytes themselves. */
bool mfs_is_npy(const unsigned char *bytes, size_t size);
mfs_status mfs_read_npy(mfs_table *table, const unsigned char *bytes, size_t size);
mfs_status mfs_read_xyzd(mfs_table *table, const unsigned char *bytes, size_t size);

mfs_status mfs_write_csv(mfs_table *table, FILE *file);
void mfs_write_csv_rows(const mfs_table *table, bool header, FILE *file);
mfs_status mfs_write_xyz(mfs_table *table, FILE *file);
mfs_status mfs_write_vtu(mfs_table *table, FILE *file);
mfs_status mfs_write_vtp(mfs_table *table, FILE *file);
mfs_status mfs_write_vti(mfs_table *table, FILE *file);

/* The name of the format that a path is written in, or NULL. */
const char *mfs_format_for_writing(const char *path);

/* One frame, with more key=value pairs for its second line. */
mfs_status mfs_write_xyz_frame(mfs_table *table, const char *facts, FILE *file);

/* Whether a spreadsheet would run this text as a formula. CSV is written with an apostrophe before
 * such text, which the reader takes off again. */
bool mfs_looks_like_formula(const char *text);

/* ASE reads only elements as species, so other names go in this column, beside the species X. */
#define MFS_SPECIES_NAME "species_name"

#endif
