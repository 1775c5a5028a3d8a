/* generate: a grown cluster, or a packing of a periodic box. */
#include "cli.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    int64_t count;
    uint64_t seed;
    bool spheres;
    double axes[3], cell[9];
    double *centres, *orientations, *factors, *sizes;
} cluster;

static mfs_status fill_table(mfs_table *table, const cluster *c) {
    static const char *const names[] = {"x", "y", "z", "a", "b", "c", "qw", "qx", "qy", "qz"};
    mfs_status status = MFS_OK;
    for (int k = 0; k < (c->spheres ? 4 : 10) && status == MFS_OK; k++) {
        const char *name = c->spheres && k == 3 ? "radius" : names[k];
        for (int64_t i = 0; i < c->count && k >= 3 && k < 6; i++)
            c->sizes[i] = c->axes[k - 3] * c->factors[i];
        if (k < 3)
            status = mfs_table_set(table, name, c->count, c->centres + k, 3);
        else if (k < 6)
            status = mfs_table_set(table, name, c->count, c->sizes, 1);
        else
            status = mfs_table_set(table, name, c->count, c->orientations + k - 6, 4);
    }
    return status;
}

static int grow(const arguments *args, const cluster *c, double gap, int between) {
    for (int64_t i = 0; i < c->count; i++)
        c->factors[i] = 1;
    const mfs_status status = mfs_grow_cluster(c->count, c->axes, gap, (mfs_gap_between)between,
                                               c->seed, c->centres, c->orientations);
    if (status != MFS_BAD_INPUT)
        return conclude(status, "out of memory");
    free(c->centres);
    usage_error(args,
                "sizes must be positive, with an aspect ratio of at most %g, and the gap "
                "must be from 1e-9 to 1e9 times the largest",
                MFS_MAX_ASPECT);
}

static int pack(const arguments *args, cluster *c, double fraction, double spread) {
    const mfs_status status = mfs_pack_box(c->count, c->axes, fraction, spread, c->seed, c->cell,
                                           c->centres, c->orientations, c->factors);
    if (status == MFS_INACCURATE)
        return conclude(
            MFS_BAD_INPUT,
            "the particles jammed before that fraction; lower it, or take more of them");
    if (status != MFS_BAD_INPUT)
        return conclude(status, "out of memory");
    free(c->centres);
    usage_error(args,
                "a packing needs positive sizes with an aspect ratio of at most %g, a fraction of "
                "at most %g, a spread from 0 to %g, and a box that is not flat and is at most %g "
                "times as long as it is wide",
                MFS_MAX_ASPECT, MFS_MAX_FRACTION, MFS_MAX_SPREAD, MFS_MAX_BOX_ASPECT);
}

/* Only .xyz has a place for the cell. */
static void tell_box(const double cell[9]) {
    const bool upright = cell[1] == 0 && cell[2] == 0 && cell[3] == 0 && cell[5] == 0 &&
                         cell[6] == 0 && cell[7] == 0;
    char text[256] = "";
    for (int k = 0, used = 0; k < 9; k += upright ? 4 : 1)
        used += snprintf(text + used, sizeof text - (size_t)used, "%s%.17g", k ? "," : "", cell[k]);
    say("solve this packing with --box %s", text);
}

int generate_command(run *r) {
    enum { NO_LOADS = 3 };
    const arguments *args = r->args;
    const double radius = number_option(args, "radius", 0), gap = number_option(args, "gap", 0),
                 fraction = positive_option(args, "fraction"),
                 spread = number_option(args, "spread", 0);
    cluster c = {.count = whole_option(args, "count", 1, MFS_MAX_PARTICLES, 0),
                 .seed = (uint64_t)whole_option(args, "seed", 0, INT64_MAX, 1),
                 .spheres = text_option(args, "radius") != NULL,
                 .axes = {radius, radius, radius},
                 .cell = {1, 0, 0, 0, 1, 0, 0, 0, 1}};
    if (numbers_option(args, "axes", 3, c.axes) == c.spheres || !c.count ||
        (text_option(args, "gap") != NULL) == (fraction > 0))
        usage_error(
            args,
            "generate needs --count, one of --gap and --fraction, and one of --radius and --axes");
    if (text_option(args, "box") && (!box_option(args, c.cell) || fraction == 0))
        usage_error(args, "--box needs numbers here, and goes with --fraction");
    if (text_option(args, fraction > 0 ? "gap-between" : "spread"))
        usage_error(args, "--spread goes with --fraction, and --gap-between with --gap");
    const int between = choice_option(args, "gap-between"), loads = choice_option(args, "loads");
    const mfs_problem problem = (mfs_problem)choice_option(args, "for");
    const char *output = output_option(args, "output", true);

    c.centres = malloc((size_t)c.count * 9 * sizeof(double));
    if (!c.centres)
        return conclude(MFS_NO_MEMORY, "out of memory");
    c.orientations = c.centres + 3 * c.count;
    c.factors = c.centres + 7 * c.count;
    c.sizes = c.centres + 8 * c.count;
    const int made = fraction > 0 ? pack(args, &c, fraction, spread) : grow(args, &c, gap, between);
    mfs_status status = made == EXIT_DONE ? fill_table(r->table, &c) : MFS_OK;
    free(c.centres);
    if (made != EXIT_DONE)
        return made;
    mfs_table_set_box(r->table, fraction > 0 ? c.cell : NULL);
    if (status == MFS_OK && loads != NO_LOADS)
        status = mfs_table_draw_loads(r->table, problem, (mfs_loads)loads, c.seed);
    if (fraction > 0 && !r->quiet && !(output && strstr(output, "xyz")))
        tell_box(c.cell);
    return table_status(r, status != MFS_OK ? status
                                            : mfs_table_write(r->table, output ? output : "-"));
}
