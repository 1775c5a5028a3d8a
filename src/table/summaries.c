#include "table/summaries.h"

#include "table/columns.h"

#include <math.h>
#include <string.h>
#include <strings.h>

/* A spreadsheet saves what it shows, so a sum is only as good as its few digits. */
static const double ROUNDING = 5e-3;

typedef enum { DATA, COULD_BE_A_NAME, STATISTIC } label_kind;

static label_kind kind_of(const char *cell) {
    static const char *const words[] = {"min",     "max",     "count",    "n", /* could be names */
                                        "total",   "totals",  "subtotal", "grand total", "sum",
                                        "sums",    "\u03a3",  "summe",    "gesamt",      "ergebnis",
                                        "somme",   "suma",    "totale",   "totaal",      "average",
                                        "avg",     "mean",    "median",   "mittelwert",  "moyenne",
                                        "minimum", "maximum", "stdev",    "std",         "std dev"};
    const size_t length = strcspn(cell, ":(="), bare = length - (length && cell[length - 1] == ' ');
    for (size_t k = 0; k < sizeof words / sizeof *words; k++)
        if (strlen(words[k]) == bare && strncasecmp(cell, words[k], bare) == 0)
            return k < 4 ? COULD_BE_A_NAME : STATISTIC;
    return bare > 6 && (strncasecmp(cell + bare - 6, " total", 6) == 0 ||
                        strncasecmp(cell, "total ", 6) == 0)
               ? STATISTIC
               : DATA;
}

static label_kind label_of(const mfs_table *table, int64_t row, const char **label) {
    for (int c = 0; c < table->count; c++) {
        *label = table->column[c].text[row];
        const bool word = (unsigned char)**label > '9';
        if (word && kind_of(*label) != DATA)
            return kind_of(*label);
    }
    return DATA;
}

/* Whether each of these cells in a row is empty, or the sum of those from `first` up to it. */
static bool holds_sums(const mfs_table *table, const char *const *names, int64_t first,
                       int64_t row) {
    for (; *names; names++) {
        const mfs_property p = {*names, 1, {mfs_table_find(table, *names)}, false};
        double sum = 0, size = 0;
        for (int64_t above = first; above < row && p.column[0]; above++) {
            sum += mfs_property_value(&p, 0, above);
            size = fmax(size, fabs(mfs_property_value(&p, 0, above)));
        }
        const double value = p.column[0] ? mfs_property_value(&p, 0, row) : NAN;
        if (!isnan(value) && !(fabs(value - sum) <= ROUNDING * (fabs(sum) + size)))
            return false;
    }
    return row > first;
}

static void move_row(mfs_table *table, int64_t from, int64_t to) {
    table->line[to] = table->line[from];
    for (int c = 0; c < table->count; c++)
        table->column[c].text[to] = table->column[c].text[from];
}

void mfs_drop_summaries(mfs_table *table) {
    static const char *const summed[] = {"x", "y", "z", "radius", "diameter", "a", NULL};
    const char *label = NULL;
    int64_t foot = table->rows, kept = 0, group = 0; /* the foot is the labelled rows at the end */
    for (int64_t row = table->rows - 1; row > 0 && label_of(table, row, &label) != DATA; row--)
        foot = label_of(table, row, &label) == STATISTIC ? row : foot;
    for (int64_t row = 0; row < table->rows; row++) {
        move_row(table, row, kept);
        const label_kind kind = label_of(table, kept, &label);
        if (row >= foot || (kind == STATISTIC && holds_sums(table, summed, group, kept))) {
            mfs_table_warn(table, table->line[kept],
                           "the row '%.40s' is a summary, and is left out; if it is a particle, "
                           "give it another name",
                           label);
            group = kept;
            continue;
        }
        if (kind == STATISTIC || (kind == COULD_BE_A_NAME && label[1] && row > 0))
            mfs_table_warn(table, table->line[kept],
                           "the row '%.40s' is read as a particle; delete it if it is a summary",
                           label);
        kept++;
    }
    table->rows = kept;
    const bool sized = mfs_table_find(table, "radius") || mfs_table_find(table, "diameter") ||
                       mfs_table_find(table, "a");
    if (sized && kept > 2 && mfs_table_find(table, "x") && holds_sums(table, summed, 0, kept - 1))
        mfs_table_warn(table, table->line[kept - 1],
                       "the last row is the sum of the others; delete it if it is no particle");
}
