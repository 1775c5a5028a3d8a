/* From a file's bytes to lines of UTF-8, for every reader. */
#ifndef MFS_TABLE_TEXT_H
#define MFS_TABLE_TEXT_H

#include "table/table.h"

/* Reads a whole file, or standard input for "-", into a malloc'ed array. */
mfs_status mfs_read_bytes(mfs_table *table, const char *path, char **bytes, size_t *size);

/* Sets table->text to UTF-8 whose every line ends in one '\n'. */
mfs_status mfs_decode(mfs_table *table, const unsigned char *bytes, size_t size);

typedef struct {
    char *next;
    int64_t line; /* of the last one taken */
} mfs_lines;

/* Cuts off the next line and returns it, or NULL at the end. */
char *mfs_take_line(mfs_lines *lines);

/* Cuts a line at runs of white space. Returns the number of words, of which the first `most` are
 * stored. */
int mfs_split_words(char *line, char **words, int most);

/* The length of the white space character at `text`, or 0. A no-break space is one. */
int mfs_space_at(const char *text);

char *mfs_trim(char *text);

#endif
