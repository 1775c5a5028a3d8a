/* LAMMPS data files of the atom styles sphere and ellipsoid. Sizes there are diameters. */
#include "format/formats.h"
#include "table/number.h"
#include "table/records.h"

#include <inttypes.h>
#include <string.h>

bool mfs_is_lammps_data(const char *text) {
    char line[MFS_PEEK], *word[2];
    text = strchr(text, '\n') + 1; /* the title */
    for (int number = 0; number < 8; number++)
        if (mfs_split_words(mfs_peek_line(text, number, true, line), word, 2) == 2 &&
            mfs_is_number(word[0]) && strcmp(word[1], "atoms") == 0)
            return true;
    return false;
}

typedef struct {
    mfs_records r;
    int64_t atoms, ellipsoids;
    bool ellipsoid_style;
} reader;

static mfs_status read_atoms(reader *d) {
    mfs_records *r = &d->r;
    mfs_table *table = r->table;
    const char *style = r->comment ? mfs_trim(r->comment) : "";
    d->ellipsoid_style = *style ? strcmp(style, "ellipsoid") == 0 : d->ellipsoids > 0;
    if (table->count > 0 || (*style && !d->ellipsoid_style && strcmp(style, "sphere") != 0))
        return mfs_table_fail(table, r->at.line,
                              "there must be one section Atoms, of the style sphere or ellipsoid");
    if (!*style && !d->ellipsoid_style)
        mfs_table_warn(table, r->at.line, "no atom style is named, so sphere is assumed");
    const char *const names[] = {
        "id", "type", d->ellipsoid_style ? "ellipsoidflag" : "diameter", "density", "x", "y", "z"};
    for (int k = 0; k < 7; k++)
        MFS_TRY(mfs_add_file_column(table, r->at.line, names[k]));
    MFS_TRY(mfs_read_rows(r, d->atoms, true));
    if (d->atoms > 0 && r->count != 7 && r->count != 10) /* 3 more are image flags */
        return mfs_table_fail(table, r->at.line, "a sphere or ellipsoid has 7 or 10 values, not %d",
                              r->count);
    MFS_TRY(mfs_convert_column(table, "diameter", "radius", 0.5, 0));
    return mfs_sort_by_id(table);
}

/* A section whose rows start with an atom's id. The first `halved` values are diameters. */
static mfs_status read_by_id(mfs_records *r, int64_t count, const char *const *names, int width,
                             int halved) {
    mfs_table *table = r->table;
    if (table->count == 0 || mfs_table_find(table, names[0]))
        return mfs_table_fail(table, r->at.line, "this section must come once, after Atoms");
    mfs_table_column *column[7];
    for (int k = 0; k < width; k++)
        MFS_TRY(mfs_table_add_column(table, names[k], false, false, &column[k]));
    for (int64_t n = 0; n < count; n++) {
        double value[8];
        if (!mfs_next_record(r) || r->count != width + 1)
            return mfs_table_fail(table, r->at.line,
                                  "row %" PRId64 " of %" PRId64 " needs %d values", n + 1, count,
                                  width + 1);
        for (int k = 0; k <= width; k++) {
            mfs_plain_number(r->word[k], false);
            if (!mfs_parse_number(r->word[k], &value[k]))
                return mfs_table_fail(table, r->at.line, "'%.40s' is not a finite number",
                                      r->word[k]);
        }
        const int64_t row = mfs_row_of_id(table, value[0]);
        if (row < 0 || !mfs_cell_is_empty(column[0], row))
            return mfs_table_fail(table, r->at.line,
                                  "the id %.40s is no atom's, or was used before", r->word[0]);
        for (int k = 0; k < width; k++)
            column[k]->number[row] = value[k + 1] * (k < halved ? 0.5 : 1);
    }
    return MFS_OK;
}

static mfs_status read_line(reader *d) {
    static const char *const shapes[] = {"a", "b", "c", "qw", "qx", "qy", "qz"};
    /* An ellipsoid carries its angular momentum, which is not a spin. */
    static const char *const motion[2][6] = {{"vx", "vy", "vz", "wx", "wy", "wz"},
                                             {"vx", "vy", "vz", "angmomx", "angmomy", "angmomz"}};
    mfs_records *r = &d->r;
    const char *last = r->word[r->count <= MFS_MAX_COLUMNS ? r->count - 1 : 0];
    if (r->count == 2 && strcmp(last, "atoms") == 0)
        return mfs_parse_count(r, r->word[0], &d->atoms);
    if (r->count == 2 && strcmp(last, "ellipsoids") == 0)
        return mfs_parse_count(r, r->word[0], &d->ellipsoids);
    if (strcmp(last, "xhi") == 0)
        mfs_warn_of_box(r->table, r->at.line);
    if (r->count > 1)
        return MFS_OK;
    if (strcmp(last, "Atoms") == 0)
        return read_atoms(d);
    if (strcmp(last, "Ellipsoids") == 0)
        return read_by_id(r, d->ellipsoids, shapes, 7, 3);
    if (strcmp(last, "Velocities") == 0)
        return read_by_id(r, d->atoms, motion[d->ellipsoid_style], 6, 0);
    return MFS_OK;
}

mfs_status mfs_read_lammps_data(mfs_table *table) {
    reader d = {.r = {.table = table, .at = {table->text, 0}, .comments = true}};
    mfs_take_line(&d.r.at);
    for (bool counted = false; mfs_next_record(&d.r);) {
        if (counted && mfs_is_number(d.r.word[0]))
            return mfs_table_fail(table, d.r.at.line,
                                  "the section has more rows than the header declares");
        const int before = table->count;
        MFS_TRY(read_line(&d));
        counted = table->count > before;
    }
    if (table->count == 0)
        return mfs_table_fail(table, 0, "there is no section Atoms");
    return mfs_end_frames(table, 1);
}
