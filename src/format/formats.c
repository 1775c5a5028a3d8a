/* Reading and writing tables: which format a name or a file's contents ask for. */
#include "format/formats.h"

#include "table/columns.h"
#include "table/number.h"
#include "table/output.h"
#include "table/text.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

typedef struct {
    const char *name, *extensions;
    bool (*recognise)(const char *text);
    mfs_status (*read)(mfs_table *table);
    mfs_status (*write)(mfs_table *table, FILE *file);
} format;

static const format FORMATS[] = {
    {"csv", ".csv .txt .dat ", NULL, mfs_read_csv, mfs_write_csv},
    {"lammps-dump", ".dump .lammpstrj ", mfs_is_lammps_dump, mfs_read_lammps_dump, NULL},
    {"lammps-data", ".data .lmp ", mfs_is_lammps_data, mfs_read_lammps_data, NULL},
    {"clones", ".clones .config ", mfs_is_clones, mfs_read_clones, NULL},
    {"xyz", ".xyz .extxyz ", mfs_is_xyz, mfs_read_xyz, mfs_write_xyz},
    {"vtu", ".vtu ", NULL, NULL, mfs_write_vtu},
    {"vtp", ".vtp ", NULL, NULL, mfs_write_vtp},
    {"vti", ".vti ", NULL, NULL, mfs_write_vti},
};
enum { FORMAT_COUNT = sizeof FORMATS / sizeof *FORMATS };

static const format *by_name(const char *name) {
    for (int f = 0; f < FORMAT_COUNT; f++)
        if (strcasecmp(name, FORMATS[f].name) == 0)
            return &FORMATS[f];
    return NULL;
}

static const char *extension_of(const char *path) {
    const char *slash = strrchr(path, '/');
    return strrchr(slash ? slash : path, '.');
}

static const format *by_extension(const char *path) {
    const char *extension = extension_of(path);
    for (int f = 0; f < FORMAT_COUNT && extension; f++)
        for (const char *e = FORMATS[f].extensions; *e; e = strchr(e, ' ') + 1)
            if (strlen(extension) == strcspn(e, " ") &&
                strncasecmp(e, extension, strlen(extension)) == 0)
                return &FORMATS[f];
    return NULL;
}

static mfs_status parse(mfs_table *table, const void *bytes, size_t size, const char *name) {
    const format *f = name ? by_name(name) : NULL;
    if (name && (!f || !f->read))
        return mfs_table_fail(table, 0,
                              "'%.40s' is not a format that can be read; those are csv, "
                              "xyz, clones, lammps-data and lammps-dump",
                              name);
    if (size >= 8 && memcmp(bytes, "\xdf\x65\xdf\x65\xdf\x65\xdf\x65", 8) == 0)
        return mfs_table_fail(table, 0, "this is a GSD file, which the Python package reads");
    MFS_TRY(mfs_decode(table, bytes, size));
    if (!table->text[strspn(table->text, " \t\n")])
        return mfs_table_fail(table, 0, "the file is empty");
    const format *named = by_extension(table->source);
    f = !f && named && named->recognise && named->recognise(table->text) ? named : f;
    for (int k = 0; k < FORMAT_COUNT && !f; k++)
        f = FORMATS[k].recognise && FORMATS[k].recognise(table->text) ? &FORMATS[k] : NULL;
    /* A table of x, y and z may well be called .xyz or .data. */
    f = f || !named || mfs_has_csv_header(table) ? f : named;
    MFS_TRY(f && f->read ? f->read(table) : mfs_read_csv(table));
    if (table->rows == 0)
        return mfs_table_fail(table, 0, "the table has no rows");
    mfs_warn_of_lookalikes(table);
    return MFS_OK;
}

mfs_status mfs_table_parse(mfs_table *table, const char *source, const void *bytes, size_t size,
                           const char *format_name) {
    mfs_table_restart(table, source);
    const mfs_locale saved = mfs_locale_enter();
    const mfs_status status = parse(table, bytes, size, format_name);
    mfs_locale_leave(saved);
    if (status != MFS_OK)
        mfs_table_clear(table);
    return mfs_explain(&table->error, status);
}

mfs_status mfs_table_read(mfs_table *table, const char *path, const char *format_name) {
    const char *source = strcmp(path, "-") == 0 ? "standard input" : path;
    mfs_table_restart(table, source);
    char *bytes = NULL;
    size_t size = 0;
    mfs_status status = mfs_read_bytes(table, path, &bytes, &size);
    if (status == MFS_OK)
        status = mfs_table_parse(table, source, bytes, size, format_name);
    free(bytes);
    return mfs_explain(&table->error, status);
}

static const format *for_writing(const char *path) {
    const format *f = extension_of(path) ? by_extension(path) : FORMATS;
    return f && f->write ? f : NULL;
}

const char *mfs_format_for_writing(const char *path) {
    return for_writing(path) ? for_writing(path)->name : NULL;
}

int mfs_table_can_write(const char *path) {
    return for_writing(path) != NULL;
}

typedef struct {
    mfs_table *table;
    const format *format;
} writing;

static mfs_status write_table(void *context, FILE *file) {
    const writing *w = context;
    return w->format->write(w->table, file);
}

mfs_status mfs_table_write(mfs_table *table, const char *path) {
    mfs_error_clear(&table->error);
    writing w = {table, for_writing(path)};
    if (!w.format)
        return mfs_fail(&table->error, MFS_BAD_INPUT,
                        "%s: the extension must be .csv, .xyz, .vtu, .vtp or .vti", path);
    return mfs_write_file(table->team, path, write_table, &w, &table->error);
}
