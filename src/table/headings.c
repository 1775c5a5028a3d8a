#include "table/headings.h"

#include "table/columns.h"
#include "table/text.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

/* The earlier wins. */
static const struct {
    const char *name;
    double factor;
} OTHER_SIZES[] = {{"diameter", 0.5}, {"diam", 0.5}, {"diameters", 0.5}, {"r", 1}, {"d", 0.5}};
enum { OTHER_SIZE_COUNT = sizeof OTHER_SIZES / sizeof *OTHER_SIZES };

static bool is_among(const char *word, const char *words) {
    for (; *words; words += strcspn(words, " "), words += *words == ' ')
        if (strcspn(words, " ") == strlen(word) && strncasecmp(words, word, strlen(word)) == 0)
            return true;
    return false;
}

/* Without its brackets, and with one spelling of the micrometre. */
static void copy_unit(const char *text, char unit[MFS_UNIT_SIZE]) {
    text += strspn(text, "([/_ ");
    char copy[MFS_UNIT_SIZE];
    snprintf(copy, sizeof copy, "%.*s", (int)strcspn(text, ")]"), text);
    const char *bare = mfs_trim(copy);
    snprintf(unit, MFS_UNIT_SIZE, "%s",
             is_among(bare, "\u00b5m \u03bcm micron microns micrometre micrometer") ? "um" : bare);
}

bool mfs_length_unit(const char *text, char unit[MFS_UNIT_SIZE]) {
    copy_unit(text, unit);
    return is_among(unit, "m cm mm um nm pm \u00c5 angstrom px pixel pixels");
}

static const char *plain_name(const char *name) {
    for (int k = 0; k < OTHER_SIZE_COUNT; k++)
        if (strcasecmp(name, OTHER_SIZES[k].name) == 0)
            return OTHER_SIZES[k].name;
    return mfs_known_column(name);
}

/* OVITO's Property.X. */
static const char *component_name(const char *name) {
    static const char *const vectors[][5] = {{"position", "x", "y", "z"},
                                             {"force", "fx", "fy", "fz"},
                                             {"torque", "tx", "ty", "tz"},
                                             {"velocity", "vx", "vy", "vz"},
                                             {"angularvelocity", "wx", "wy", "wz"},
                                             {"asphericalshape", "a", "b", "c"},
                                             {"orientation", "qx", "qy", "qz", "qw"}};
    char joined[MFS_NAME_SIZE];
    size_t used = 0;
    for (; *name && *name != '.'; name++)
        if (*name != ' ' && *name != '_')
            joined[used++] = *name;
    joined[used] = '\0';
    if (!name[0] || !name[1] || name[2])
        return NULL;
    const size_t component = strcspn("xyzw", (char[]){(char)tolower((unsigned char)name[1]), 0});
    for (size_t k = 0; k < sizeof vectors / sizeof *vectors && component < 4; k++)
        if (strcasecmp(joined, vectors[k][0]) == 0)
            return vectors[k][1 + component];
    return NULL;
}

const char *mfs_heading(const char *heading, char unit[MFS_UNIT_SIZE]) {
    char room[MFS_NAME_SIZE];
    snprintf(room, sizeof room, "%s", heading);
    char *cut = strpbrk(room, "([/"), *tail = strrchr(room, '_');
    tail = tail ? tail : strrchr(room, ' ');
    *unit = '\0';
    if (cut) {
        const char *close = strpbrk(cut, ")]");
        copy_unit(cut, unit);
        /* Not an index, as in x[1], nor a ratio of two columns, as in z/a. */
        if ((*cut == '/' ? plain_name(unit) != NULL : !close || close[1]) ||
            strspn(unit, "0123456789") == strlen(unit))
            return NULL;
    } else if (tail && mfs_length_unit(tail, unit)) {
        cut = tail;
    } else {
        *unit = '\0';
    }
    if (cut)
        *cut = '\0';
    const char *name = mfs_trim(room);
    return plain_name(name) ? plain_name(name) : component_name(name);
}

static int quantity_of(const char *name) {
    static const char *const quantities[] = {"x y z a b c radius diameter diam diameters r d",
                                             "fx fy fz", "tx ty tz", "vx vy vz", "wx wy wz"};
    for (int k = 0; k < 5; k++)
        if (is_among(name, quantities[k]))
            return k;
    return -1;
}

mfs_status mfs_check_units(mfs_table *table, int64_t line, const char (*units)[MFS_UNIT_SIZE]) {
    int first[5] = {-1, -1, -1, -1, -1};
    for (int c = 0; c < table->count; c++) {
        const int quantity = units[c][0] ? quantity_of(table->column[c].name) : -1;
        if (quantity < 0)
            continue;
        const int other = first[quantity] = first[quantity] < 0 ? c : first[quantity];
        if (strcasecmp(units[c], units[other]) != 0)
            return mfs_table_fail(
                table, line, "%s is in %s, but %s is in %s; convert them to one unit",
                table->column[other].name, units[other], table->column[c].name, units[c]);
    }
    return MFS_OK;
}

mfs_table_column *mfs_other_size(const mfs_table *table, double *factor) {
    for (int k = 0; k < OTHER_SIZE_COUNT; k++)
        for (int c = 0; c < table->count; c++) {
            const mfs_property p = {"", 1, {&table->column[c]}, false};
            *factor = OTHER_SIZES[k].factor;
            if (strcasecmp(table->column[c].name, OTHER_SIZES[k].name) == 0 && table->rows > 0 &&
                (OTHER_SIZES[k].name[1] || mfs_property_value(&p, 0, 0) > 0))
                return (mfs_table_column *)&table->column[c];
        }
    return NULL;
}

static void warn_of_disagreement(mfs_table *table, const mfs_property *both, double factor) {
    for (int64_t row = 0; row < table->rows; row++)
        if (fabs(factor * mfs_property_value(both, 0, row) / mfs_property_value(both, 1, row) - 1) >
            0.01) {
            mfs_table_warn(table, table->line[row], "radius is used, and %.60s disagrees with it",
                           both->column[0]->name);
            return;
        }
}

mfs_status mfs_derive_radius(mfs_table *table) {
    double factor = 1;
    const mfs_table_column *other = mfs_other_size(table, &factor);
    mfs_table_column *radius = mfs_table_find(table, "radius");
    const bool letter = other && !other->name[1];
    if (other && radius && !letter)
        warn_of_disagreement(table, &(mfs_property){"", 2, {other, radius}, false}, factor);
    if (!other || radius || (letter && mfs_table_find(table, "a")))
        return MFS_OK;
    if (letter)
        mfs_table_warn(table, 0, "column %s is read as the %s", other->name,
                       factor == 1 ? "radius" : "diameter");
    const mfs_table_column *axis = mfs_table_find(table, "a");
    MFS_TRY(mfs_table_add_column(table, "radius", false, false, &radius));
    const mfs_property sizes = {"", 1, {other}, false};
    for (int64_t row = 0; row < table->rows; row++)
        if (mfs_cell_is_empty(axis, row))
            radius->number[row] = factor * mfs_property_value(&sizes, 0, row);
    return MFS_OK;
}
