/* LAMMPS text dumps. Columns from a compute have whatever name the user gave it, so only those that
 * OVITO also knows are taken on trust. */
#include "format/formats.h"
#include "table/number.h"
#include "table/records.h"

#include <stdio.h>
#include <string.h>

bool mfs_is_lammps_dump(const char *text) {
    char line[MFS_PEEK];
    return strncmp(mfs_peek_line(text, 0, true, line), "ITEM:", 5) == 0;
}

typedef struct {
    double low[3], high[3];
    bool plain; /* its bounds are known, and it has no tilt */
} box;

/* The earlier of two names for a column wins: unwrapped positions keep a cluster whole. */
static const struct {
    const char *from[4], *to[4];
    double scale;
} CONVERSIONS[] = {
    {{"xu", "yu", "zu"}, {"x", "y", "z"}, 1},
    {{"diameter"}, {"radius"}, 0.5},
    {{"quatw", "quati", "quatj", "quatk"}, {"qw", "qx", "qy", "qz"}, 1},
    {{"c_orient[1]", "c_orient[2]", "c_orient[3]", "c_orient[4]"}, {"qx", "qy", "qz", "qw"}, 1},
    {{"shapex", "shapey", "shapez"}, {"a", "b", "c"}, 0.5},
    {{"c_diameter[1]", "c_diameter[2]", "c_diameter[3]"}, {"a", "b", "c"}, 0.5},
    {{"c_shape[1]", "c_shape[2]", "c_shape[3]"}, {"a", "b", "c"}, 1},
    {{"tqx", "tqy", "tqz"}, {"tx", "ty", "tz"}, 1},
    {{"omegax", "omegay", "omegaz"}, {"wx", "wy", "wz"}, 1},
    {{"q"}, {"charge"}, 1},
};

/* A column from a compute or fix that is the last of `width`, or NULL. */
static const char *unmapped(const mfs_table *table, int width) {
    for (int c = 0; c < table->count; c++) {
        const char *name = table->column[c].name, *index = strchr(name, '[');
        char next[MFS_NAME_SIZE];
        snprintf(next, sizeof next, "%.*s[%d]", index ? (int)(index - name) : 0, name, width + 1);
        if (index && index[1] == '0' + width && index[2] == ']' && !mfs_table_find(table, next))
            return name;
    }
    return NULL;
}

static mfs_status convert(mfs_table *table, const box *b) {
    static const char *const scaled[2][3] = {{"xsu", "ysu", "zsu"}, {"xs", "ys", "zs"}},
                             *const plain[] = {"x", "y", "z"};
    if (mfs_table_find(table, "c_orient[1]") || mfs_table_find(table, "c_shape[1]"))
        mfs_table_warn(table, 0,
                       "as in OVITO, c_orient is read as x y z w and c_shape as semi-axes; "
                       "--rename says otherwise");
    for (size_t k = 0; k < sizeof CONVERSIONS / sizeof *CONVERSIONS; k++)
        for (int c = 0; c < 4 && CONVERSIONS[k].from[c]; c++)
            MFS_TRY(mfs_convert_column(table, CONVERSIONS[k].from[c], CONVERSIONS[k].to[c],
                                       CONVERSIONS[k].scale, 0));
    for (int k = 0; k < 6; k++) {
        const int c = k % 3;
        if (!b->plain && mfs_table_find(table, scaled[k / 3][c]) &&
            !mfs_table_find(table, plain[c]))
            return mfs_table_fail(
                table, 0, "scaled positions need a box with no tilt; dump xu yu zu instead");
        MFS_TRY(mfs_convert_column(table, scaled[k / 3][c], plain[c], b->high[c] - b->low[c],
                                   b->low[c]));
    }
    const bool sized = mfs_table_find(table, "a") || mfs_table_find(table, "radius");
    const bool turned = mfs_table_find(table, "qw") ||
                        (mfs_table_find(table, "radius") && !mfs_table_find(table, "a"));
    const char *open = !turned ? unmapped(table, 4) : NULL;
    open = !open && !sized ? unmapped(table, 3) : open;
    if (open)
        return mfs_table_fail(
            table, 0,
            "the name %.60s leaves open what it holds; map such columns with "
            "--rename 'OLD=NEW,...' to quatw, quati, quatj, quatk, and to shapex, shapey, "
            "shapez for diameters or a, b, c for semi-axes",
            open);
    return mfs_sort_by_id(table);
}

static mfs_status read_box(mfs_records *r, box *b) {
    b->plain = true;
    for (int k = 3; k < r->count && k < 12; k++) {
        b->plain &= strcmp(r->word[k], "xy") != 0 && strcmp(r->word[k], "abc") != 0;
        if (strcmp(r->word[k], "pp") == 0)
            mfs_warn_of_box(r->table, r->at.line);
    }
    for (int c = 0; c < 3; c++)
        if (!mfs_next_record(r) || r->count < 2 || !mfs_parse_number(r->word[0], &b->low[c]) ||
            !mfs_parse_number(r->word[1], &b->high[c]))
            return mfs_table_fail(r->table, r->at.line, "the bounds of the box are expected");
    return MFS_OK;
}

static mfs_status read_atoms(mfs_records *r, int64_t count) {
    if (count < 0)
        return mfs_table_fail(r->table, r->at.line, "ITEM: NUMBER OF ATOMS must come first");
    if (r->count > MFS_MAX_COLUMNS)
        return mfs_table_fail(r->table, r->at.line, "there are more columns than the limit of %d",
                              MFS_MAX_COLUMNS);
    for (int k = 2; k < r->count; k++)
        MFS_TRY(mfs_add_file_column(r->table, r->at.line, r->word[k]));
    return mfs_read_rows(r, count, false);
}

mfs_status mfs_read_lammps_dump(mfs_table *table) {
    mfs_records r = {.table = table, .at = {table->text, 0}, .comments = true};
    box b = {0};
    int64_t frames = 0, count = -1;
    for (bool after_atoms = false; mfs_next_record(&r);) {
        const char *item = r.count > 1 && strcmp(r.word[0], "ITEM:") == 0 ? r.word[1] : "";
        if (after_atoms && !*item)
            return mfs_table_fail(table, r.at.line, "there are more rows than the frame declares");
        if (after_atoms && table->frame == frames)
            break;
        after_atoms = strcmp(item, "ATOMS") == 0;
        if (strcmp(item, "NUMBER") == 0)
            MFS_TRY(mfs_parse_count(&r, mfs_next_record(&r) ? r.word[0] : "", &count));
        else if (strcmp(item, "BOX") == 0)
            MFS_TRY(read_box(&r, &b));
        else if (after_atoms && mfs_begin_frame(&r, ++frames))
            MFS_TRY(read_atoms(&r, count));
    }
    MFS_TRY(mfs_end_frames(table, frames));
    return convert(table, &b);
}
