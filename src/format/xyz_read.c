/* Extended XYZ, with OVITO's conventions: `orientation` is x y z w, and `aspherical_shape` holds
 * semi-axes and overrides `radius` unless it is zero. */
#include "format/formats.h"
#include "table/columns.h"
#include "table/number.h"
#include "table/records.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

bool mfs_is_xyz(const char *text) {
    char line[MFS_PEEK], *word[4];
    if (!mfs_is_number(mfs_peek_line(text, 0, false, line)))
        return false;
    if (strstr(mfs_peek_line(text, 1, false, line), "roperties="))
        return true;
    return mfs_split_words(mfs_peek_line(text, 2, false, line), word, 4) >= 4 &&
           mfs_is_number(word[1]) && mfs_is_number(word[3]);
}

typedef struct {
    char *properties;
    bool lattice, open, escaped;
} facts;

/* Cuts off a word or a quoted string, which ends at white space or at one of `ends`. */
static char *take_token(char **next, const char *ends, char *end) {
    char *c = *next + strspn(*next, " \t"), *start = c;
    const char *closing = *c == '"' ? "\"" : *c == '\'' ? "'" : *c == '{' ? "}" : NULL;
    if (closing) {
        for (start = ++c; *c && *c != *closing; c++)
            c += *c == '\\' && c[1];
    } else {
        c += strcspn(c, ends);
    }
    *end = *c;
    *next = c + (*c != '\0');
    *c = '\0';
    return start;
}

static facts read_facts(char *line) {
    facts f = {0};
    while (*line) {
        char end = 0, *key = take_token(&line, " \t=", &end);
        line += strspn(line, " \t");
        if (end != '=' && *line != '=')
            continue;
        line += end != '=';
        char *value = take_token(&line, " \t", &end);
        f.properties = strcasecmp(key, "Properties") == 0 ? value : f.properties;
        f.lattice |= strcasecmp(key, "Lattice") == 0;
        f.open |= strcasecmp(key, "pbc") == 0 && !strpbrk(value, "Tt1");
        f.escaped |= strcmp(key, "escaped") == 0;
    }
    return f;
}

static const char *usual_name(const char *name) {
    static const char *const aliases[][2] = {
        {"position", "pos"},   {"positions", "pos"},
        {"forces", "force"},   {"torques", "torque"},
        {"vel", "velo"},       {"velocities", "velo"},
        {"velocity", "velo"},  {"angular_velocity", "omega"},
        {"charges", "charge"}, {"initial_charges", "charge"},
        {"radii", "radius"},   {"asphericalshape", "aspherical_shape"}};
    for (size_t k = 0; k < sizeof aliases / sizeof *aliases; k++)
        if (strcasecmp(name, aliases[k][0]) == 0)
            return aliases[k][1];
    return name;
}

static mfs_status add_property(mfs_records *r, const char *name, int width) {
    char room[MFS_NAME_SIZE];
    name = usual_name(mfs_table_renamed(r->table, name, room));
    const mfs_column_group *g = mfs_column_groups;
    while (g->name && strcasecmp(g->name, name) != 0)
        g++;
    if (g->name && (width > 6 || !g->columns[width - 1] || g->columns[width]))
        return mfs_table_fail(r->table, r->at.line, "the property %s cannot have %d components",
                              g->name, width);
    for (int k = 0; k < width; k++) {
        char numbered[MFS_NAME_SIZE];
        snprintf(numbered, sizeof numbered, "%.100s_%d", name, k + 1);
        MFS_TRY(mfs_add_file_column(r->table, r->at.line,
                                    g->name     ? g->columns[k]
                                    : width > 1 ? numbered
                                                : name));
    }
    return MFS_OK;
}

static mfs_status add_properties(mfs_records *r, char *list) {
    while (*list) {
        char end = 0, *name = take_token(&list, ":", &end);
        const char *type = take_token(&list, ":", &end), *count = take_token(&list, ":", &end);
        char *rest = NULL;
        const long width = strtol(count, &rest, 10);
        if (!*name || strlen(type) != 1 || *rest || width < 1 || width > MFS_MAX_COLUMNS)
            return mfs_table_fail(r->table, r->at.line,
                                  "Properties must be NAME:TYPE:COUNT:..., with at "
                                  "most %d columns; '%.40s' is not",
                                  MFS_MAX_COLUMNS, name);
        MFS_TRY(add_property(r, name, (int)width));
    }
    return MFS_OK;
}

/* Undoes the writer's %XX, and its lone % for an empty cell. */
static void unescape(char *text) {
    char *out = text;
    for (const char *c = text; *c; c++)
        if (*c == '%' && isxdigit((unsigned char)c[1]) && isxdigit((unsigned char)c[2])) {
            *out++ = (char)(strtol((char[]){c[1], c[2], 0}, NULL, 16) & 0x7f);
            c += 2;
        } else if (*c != '%') {
            *out++ = *c;
        }
    *out = '\0';
}

static mfs_status read_frame(mfs_records *r) {
    mfs_table *table = r->table;
    int64_t count = 0;
    if (r->count > 1)
        return mfs_table_fail(table, r->at.line,
                              "a frame must start with its count of particles, alone on a line");
    MFS_TRY(mfs_parse_count(r, r->word[0], &count));
    char *line = mfs_take_line(&r->at), plain[] = "species:S:1:pos:R:3";
    if (!line)
        return mfs_table_fail(table, r->at.line, "the file ends after the count");
    const facts f = read_facts(line);
    if (f.lattice && !f.open)
        mfs_warn_of_box(table, r->at.line);
    MFS_TRY(add_properties(r, f.properties ? f.properties : plain));
    MFS_TRY(mfs_read_rows(r, count, !f.properties));
    if (count > 0 && r->count > table->count)
        mfs_table_warn(table, 0, "no Properties name the values after x y z, so they are not used");
    for (int c = 0; c < table->count && f.escaped; c++)
        for (int64_t row = 0; row < table->rows; row++) {
            char *cell = table->column[c].text[row];
            unescape(cell);
            if (strcmp(cell, "nan") == 0)
                *cell = '\0';
        }
    return MFS_OK;
}

mfs_status mfs_read_xyz(mfs_table *table) {
    mfs_records r = {.table = table, .at = {table->text, 0}};
    int64_t frames = 0;
    while (mfs_next_record(&r)) {
        /* A blank in place of a count is a frame that was never finished; see trajectory.h. */
        if (r.count == 0 && frames > 0 && *r.at.next == 'P')
            break;
        if (r.count > 0 && !mfs_begin_frame(&r, frames + 1))
            break;
        if (r.count > 0 && ++frames)
            MFS_TRY(read_frame(&r));
    }
    for (int c = 0; c < 3; c++)
        mfs_blank_zeros(table, mfs_axis_columns[c]);
    mfs_blank_beside(table, "radius", "a");
    return mfs_end_frames(table, frames);
}
