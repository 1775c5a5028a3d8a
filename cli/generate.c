#include "cli.h"

#include <stdlib.h>

typedef struct {
    int64_t count;
    bool spheres;
    double axes[3], *centres, *orientations;
} cluster;

static mfs_status fill_table(mfs_table *table, const cluster *c) {
    static const char *const names[] = {"x", "y", "z", "a", "b", "c", "qw", "qx", "qy", "qz"};
    mfs_status status = MFS_OK;
    for (int k = 0; k < (c->spheres ? 4 : 10) && status == MFS_OK; k++) {
        const char *name = c->spheres && k == 3 ? "radius" : names[k];
        if (k < 3)
            status = mfs_table_set(table, name, c->count, c->centres + k, 3);
        else if (k < 6)
            status = mfs_table_set(table, name, c->count, c->axes + k - 3, 0);
        else
            status = mfs_table_set(table, name, c->count, c->orientations + k - 6, 4);
    }
    return status;
}

int generate_command(run *r) {
    enum { NO_LOADS = 3 };
    const arguments *args = r->args;
    const double radius = number_option(args, "radius", 0), gap = number_option(args, "gap", 0);
    cluster c = {whole_option(args, "count", 1, MFS_MAX_PARTICLES, 0),
                 text_option(args, "radius") != NULL,
                 {radius, radius, radius},
                 NULL,
                 NULL};
    if (numbers_option(args, "axes", 3, c.axes) == c.spheres || !c.count ||
        !text_option(args, "gap"))
        usage_error(args, "generate needs --count, --gap, and one of --radius and --axes");
    const uint64_t seed = (uint64_t)whole_option(args, "seed", 0, INT64_MAX, 1);
    const int between = choice_option(args, "gap-between"), loads = choice_option(args, "loads");
    const mfs_problem problem = (mfs_problem)choice_option(args, "for");
    const char *output = output_option(args, "output", true);

    c.centres = malloc((size_t)c.count * 7 * sizeof(double));
    if (!c.centres)
        return conclude(MFS_NO_MEMORY, "out of memory");
    c.orientations = c.centres + 3 * c.count;
    const mfs_status grown = mfs_grow_cluster(c.count, c.axes, gap, (mfs_gap_between)between, seed,
                                              c.centres, c.orientations);
    mfs_status status = grown == MFS_OK ? fill_table(r->table, &c) : grown;
    free(c.centres);
    if (grown == MFS_BAD_INPUT)
        usage_error(args,
                    "sizes must be positive, with an aspect ratio of at most %g, and the gap "
                    "must be from 1e-9 to 1e9 times the largest",
                    MFS_MAX_ASPECT);
    if (grown != MFS_OK)
        return conclude(grown, "out of memory");
    if (status == MFS_OK && loads != NO_LOADS)
        status = mfs_table_draw_loads(r->table, problem, (mfs_loads)loads, seed);
    return table_status(r, status != MFS_OK ? status
                                            : mfs_table_write(r->table, output ? output : "-"));
}
