/* Delimited text as people save it. The header is the last line before the numbers start that has
 * known names in it, even as a comment; the delimiter is whichever splits it. */
#include "format/formats.h"
#include "table/columns.h"
#include "table/number.h"
#include "table/text.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static const char DELIMITERS[] = ",;\t| "; /* a space stands for any run of white space */
enum { LONGEST_PREAMBLE = 1000 };

typedef struct {
    const mfs_table *table;
    mfs_lines at;
    char delimiter;
    int comment_from; /* a # in this cell or a later one starts a comment */
    int count;
    char *cell[MFS_MAX_COLUMNS + 1];
    const char *fault;
} splitter;

static char *skip_spaces(char *c, char delimiter) {
    while (mfs_space_at(c) && (*c != delimiter || delimiter == ' '))
        c += mfs_space_at(c);
    return c;
}

static bool ends_cell(const splitter *s, const char *c) {
    return *c == '\n' || !*c || (s->delimiter == ' ' ? mfs_space_at(c) > 0 : *c == s->delimiter) ||
           (*c == '#' && s->count >= s->comment_from);
}

/* Takes the quotes off in place, and returns where the text goes on after them. */
static char *unquote(splitter *s, char *start) {
    char *out = start, *c = start + 1;
    for (; *c && (*c != '"' || c[1] == '"'); c += 1 + (*c == '"')) {
        s->at.line += *c == '\n';
        *out++ = *c;
    }
    *out = '\0';
    char *after = *c ? c + 1 : c;
    if (s->delimiter != ' ')
        after = skip_spaces(after, s->delimiter);
    if (!*c || !ends_cell(s, after))
        s->fault = *c ? "text follows a closing quote" : "a quote is never closed";
    return after;
}

/* Cuts the next record into cells, in place. */
static void split(splitter *s) {
    char *c = s->at.next;
    s->at.line++;
    s->count = 0;
    s->fault = NULL;
    for (char end = s->delimiter; end && end != '\n' && end != '#' && !s->fault;) {
        char *start = c = skip_spaces(c, s->delimiter);
        const bool quoted = *c == '"';
        if (quoted)
            c = unquote(s, start);
        while (!ends_cell(s, c))
            c++;
        end = *c;
        char *stop = c;
        if (end == '#')
            c += strcspn(c, "\n");
        c += !*c ? 0 : mfs_space_at(c) ? mfs_space_at(c) : 1;
        *stop = '\0';
        if (s->delimiter == ' ' && stop == start)
            continue;
        if (s->count == MFS_MAX_COLUMNS)
            s->fault = "there are more columns than the limit of 1000";
        s->cell[s->count++] = quoted ? start : mfs_trim(start);
    }
    s->at.next = c;
}

typedef struct {
    int cells, known, numbers;
} census;

/* Splits a copy of one line, so that it can be tried with each delimiter. */
static census survey(const char *line, char delimiter, char *copy, splitter *s) {
    const size_t length = strcspn(line, "\n");
    memcpy(copy, line, length);
    copy[length] = '\0';
    s->at.next = copy;
    s->delimiter = delimiter;
    s->comment_from = MFS_MAX_COLUMNS + 1;
    split(s);
    census found = {s->count, 0, 0};
    for (int k = 0; k < s->count; k++) {
        char room[MFS_NAME_SIZE];
        found.known +=
            mfs_known_column(mfs_table_renamed(s->table, mfs_trim(s->cell[k]), room)) != NULL;
        mfs_plain_number(s->cell[k], true);
        found.numbers += mfs_is_number(s->cell[k]);
    }
    return found;
}

typedef struct {
    char *start, *after;
    int64_t line;
    char delimiter;
    int known;
    bool commented;
} header;

static char *after_comment_mark(char *line) {
    line = skip_spaces(line, ' ');
    return line + strspn(line, "#%");
}

/* Such as #N/A, #DIV/0! or ####, alone in the first cell of a row. */
static bool is_spreadsheet_error(const char *cell) {
    if (*cell != '#')
        return false;
    const size_t length = strcspn(cell, ",;\t| \n");
    const bool named =
        (length > 2 && strchr("!?", cell[length - 1]) && !islower((unsigned char)cell[1])) ||
        (length == 4 && strncmp(cell, "#N/A", 4) == 0) ||
        (length == 3 && strncmp(cell, "#NV", 3) == 0);
    const bool too_narrow =
        length > 2 && strspn(cell, "#") == length && strchr(",;\t", cell[length]);
    return named || too_narrow;
}

static bool is_comment(char *line) {
    line = skip_spaces(line, ' ');
    return after_comment_mark(line) != line && !is_spreadsheet_error(line);
}

static header find_header(char *text, char *copy, splitter *s) {
    header found = {0};
    char *line = text;
    for (int64_t number = 1; *line && number <= LONGEST_PREAMBLE; number++) {
        char *after = strchr(line, '\n') + 1;
        header best = {after_comment_mark(line), after, number, ',', 0, is_comment(line)};
        bool data = false;
        for (const char *d = DELIMITERS; *d; d++) {
            const census c = survey(best.start, *d, copy, s);
            data |= c.numbers >= 3 && 2 * c.numbers >= c.cells;
            if (c.known > best.known && c.numbers < 3) {
                best.known = c.known;
                best.delimiter = *d;
            }
        }
        if (found.start && data && !best.commented)
            break;
        /* A real header outranks a comment, and of two alike the one with more names wins. */
        if (best.known >= 1 && (best.known > found.known || (best.known >= 3 && found.commented)))
            found = best;
        if (found.known >= 3 && !found.commented)
            break;
        if (data && !best.commented && number > 3)
            break;
        line = after;
    }
    return found;
}

/* NumPy writes its header with spaces whatever the delimiter, so a commented one binds nothing. */
static char data_delimiter(const header *h, int columns, char *copy, splitter *s) {
    char *line = h->after;
    while (*line && (is_comment(line) || *skip_spaces(line, ' ') == '\n'))
        line = strchr(line, '\n') + 1;
    if (!h->commented || survey(line, h->delimiter, copy, s).numbers >= 3)
        return h->delimiter;
    for (const char *d = DELIMITERS; *d; d++)
        if (survey(line, *d, copy, s).cells == columns)
            return *d;
    return h->delimiter;
}

static char *unguard(char *cell) {
    return cell + (*cell == '\'' && mfs_looks_like_formula(cell + 1));
}

static mfs_status read_header(mfs_table *table, const header *h, splitter *s) {
    *s =
        (splitter){table, {h->start, h->line - 1}, h->delimiter, MFS_MAX_COLUMNS + 1, 0, {0}, NULL};
    split(s);
    if (s->fault)
        return mfs_table_fail(table, h->line, "%s", s->fault);
    while (s->count > 1 && !s->cell[s->count - 1][0])
        s->count--;
    for (int k = 0; k < s->count; k++) {
        char room[MFS_NAME_SIZE];
        const char *name = mfs_table_renamed(table, unguard(mfs_trim(s->cell[k])), room),
                   *known = mfs_known_column(name);
        if (known && mfs_table_find(table, known))
            return mfs_table_fail(table, h->line, "there are two columns named %s", known);
        mfs_table_column *column = NULL;
        MFS_TRY(mfs_table_add_column(table, known ? known : name, true, true, &column));
    }
    return MFS_OK;
}

static mfs_status read_row(mfs_table *table, splitter *s) {
    const int64_t line = s->at.line + 1;
    const bool comment = is_comment(s->at.next);
    if (comment) {
        const char *text = mfs_take_line(&s->at);
        int cells = 1;
        for (const char *c = text; (c = strchr(c, s->delimiter)); c++)
            cells++;
        if (cells == table->count && s->delimiter != ' ' && cells > 1)
            mfs_table_warn(table, line,
                           "skipped as a comment; if it is a row, quote its first cell");
        return MFS_OK;
    }
    split(s);
    if (s->fault)
        return mfs_table_fail(table, line, "%s", s->fault);
    int filled = s->count;
    while (filled > 0 && !s->cell[filled - 1][0])
        filled--;
    if (filled == 0)
        return MFS_OK;
    if (s->count < table->count || filled > table->count)
        return mfs_table_fail(table, line, "the row has %d cells, and the header %d%s", s->count,
                              table->count,
                              s->count > table->count && s->delimiter == ','
                                  ? "; decimal commas need semicolons between the cells"
                                  : "");
    MFS_TRY(mfs_table_add_row(table, line));
    for (int k = 0; k < table->count; k++)
        table->column[k].text[table->rows - 1] = unguard(s->cell[k]);
    return MFS_OK;
}

/* Such as 1,234: a thousand and more, or little over one. */
static bool could_be_thousands(const char *cell) {
    cell += *cell == '-' || *cell == '+';
    const size_t before = strspn(cell, "0123456789");
    return before >= 1 && before <= 3 && *cell != '0' && cell[before] == ',' &&
           strspn(cell + before + 1, "0123456789") == 3 && !cell[before + 4];
}

/* A comma is the decimal mark if no number has a point, and it cannot be grouping thousands. */
static mfs_status find_decimal_mark(mfs_table *table, char delimiter, bool *comma) {
    const char *example = NULL;
    int64_t line = 0;
    bool point = false, certain = delimiter == ';';
    for (int c = 0; c < table->count; c++) {
        const bool numeric = mfs_is_numeric_column(table->column[c].name);
        for (int64_t row = 0; row < table->rows && numeric; row++) {
            const char *cell = table->column[c].text[row];
            point |= strchr(cell, '.') != NULL;
            if (!strchr(cell, ','))
                continue;
            certain |= !could_be_thousands(cell);
            line = example ? line : table->line[row];
            example = example ? example : cell;
        }
    }
    *comma = example != NULL;
    if (!example || (certain && !point))
        return MFS_OK;
    return mfs_table_fail(table, line,
                          "the comma in '%.40s' could be a decimal mark or group thousands; "
                          "use one decimal mark throughout, and no grouping",
                          example);
}

static mfs_status read_table(mfs_table *table, char *copy, splitter *s) {
    s->table = table;
    const header h = find_header(table->text, copy, s);
    if (!h.start)
        return mfs_table_fail(table, 0,
                              "no header was found: a line above the numbers must name "
                              "the columns, as in x,y,z,radius,fz");
    const char delimiter = data_delimiter(&h, survey(h.start, h.delimiter, copy, s).cells, copy, s);
    MFS_TRY(read_header(table, &h, s));
    s->delimiter = delimiter;
    s->comment_from = table->count - mfs_is_numeric_column(table->column[table->count - 1].name);
    while (*s->at.next)
        MFS_TRY(read_row(table, s));
    bool comma = false;
    MFS_TRY(find_decimal_mark(table, delimiter, &comma));
    for (int c = 0; c < table->count; c++) {
        mfs_table_column *column = &table->column[c];
        const bool numeric = mfs_is_numeric_column(column->name);
        for (int64_t row = 0; row < table->rows && numeric; row++)
            if (column->text[row][0])
                mfs_plain_number(column->text[row] = mfs_trim(column->text[row]), comma);
    }
    return MFS_OK;
}

mfs_status mfs_read_csv(mfs_table *table) {
    mfs_pool pool = {0};
    char *copy = MFS_TAKE(&pool, MFS_MAX_LINE + 8, char);
    splitter *s = MFS_TAKE(&pool, 1, splitter);
    return mfs_release(&pool, pool.failed ? MFS_NO_MEMORY : read_table(table, copy, s));
}

bool mfs_has_csv_header(const mfs_table *table) {
    mfs_pool pool = {0};
    char *copy = MFS_TAKE(&pool, MFS_MAX_LINE + 8, char);
    splitter *s = MFS_TAKE(&pool, 1, splitter);
    if (s)
        s->table = table;
    const bool found = !pool.failed && find_header(table->text, copy, s).known >= 3;
    mfs_release(&pool, MFS_OK);
    return found;
}
