#include "format/formats.h"
#include "table/number.h"
#include "table/text.h"

#include <string.h>

bool mfs_looks_like_formula(const char *text) {
    text += strspn(text, "'"); /* so that text which starts with the guard survives too */
    return text[0] && text[1] && strchr("=+-@\t", text[0]) && !mfs_is_number(text);
}

static void write_cell(const char *text, FILE *file) {
    const size_t length = strlen(text);
    const bool quoted = length > 0 && (strpbrk(text, ",\"\n\r#%") || mfs_space_at(text) ||
                                       mfs_space_at(text + length - 1));
    if (quoted)
        putc('"', file);
    if (mfs_looks_like_formula(text))
        putc('\'', file);
    if (!quoted) {
        fwrite(text, 1, length, file);
        return;
    }
    for (; *text; text++) {
        if (*text == '"')
            putc('"', file);
        putc(*text, file);
    }
    putc('"', file);
}

void mfs_write_csv_rows(const mfs_table *table, bool header, FILE *file) {
    char number[MFS_NUMBER_SIZE];
    for (int64_t row = -header; row < table->rows && !ferror(file); row++)
        for (int c = 0; c < table->count; c++) {
            const mfs_table_column *column = &table->column[c];
            if (row < 0 || column->text)
                write_cell(row < 0 ? column->name : column->text[row], file);
            else
                fputs(mfs_format_number(column->number[row], number), file);
            putc(c + 1 < table->count ? ',' : '\n', file);
        }
}

mfs_status mfs_write_csv(mfs_table *table, FILE *file) {
    mfs_write_csv_rows(table, true, file);
    return MFS_OK;
}
