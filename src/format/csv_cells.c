#include "format/csv_cells.h"

#include <string.h>

char *mfs_skip_spaces(char *c, char delimiter) {
    while (mfs_space_at(c) && (*c != delimiter || delimiter == ' '))
        c += mfs_space_at(c);
    return c;
}

static bool ends_cell(const mfs_splitter *s, const char *c) {
    return *c == '\n' || !*c || (s->delimiter == ' ' ? mfs_space_at(c) > 0 : *c == s->delimiter) ||
           (*c == '#' && s->count >= s->comment_from);
}

/* Takes the quotes off in place, and returns where the text goes on after them. */
static char *unquote(mfs_splitter *s, char *start) {
    char *out = start, *c = start + 1;
    for (; *c && (*c != '"' || c[1] == '"'); c += 1 + (*c == '"')) {
        s->at.line += *c == '\n';
        *out++ = *c;
    }
    *out = '\0';
    char *after = *c ? c + 1 : c;
    if (s->delimiter != ' ')
        after = mfs_skip_spaces(after, s->delimiter);
    if (!*c || !ends_cell(s, after))
        s->fault = *c ? "text follows a closing quote" : "a quote is never closed";
    return after;
}

void mfs_split_cells(mfs_splitter *s) {
    char *c = s->at.next;
    s->at.line++;
    s->count = 0;
    s->fault = NULL;
    for (char end = s->delimiter; end && end != '\n' && end != '#' && !s->fault;) {
        char *start = c = mfs_skip_spaces(c, s->delimiter);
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
