/* transport: the properties of a suspension, over the frames of a file. */
#include "cli.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <sys/stat.h>

/* Counts the frames that are wanted, and loads the first. */
static int count_frames(run *r, int64_t *frames) {
    const arguments *args = r->args;
    struct stat facts;
    *frames = 1;
    if (text_option(args, "frame") || !args->file || stat(args->file, &facts) != 0 ||
        !S_ISREG(facts.st_mode)) /* a stream can be read only once */
        return load_particles(r, MFS_MOBILITY);
    mfs_table_configure(r->table, text_option(args, "rename"), 0);
    mfs_table_set_columns(r->table, text_option(args, "columns"));
    if (mfs_table_read(r->table, args->file,
                       choice_option(args, "format") ? text_option(args, "format") : NULL) ==
        MFS_OK)
        *frames = mfs_table_frames(r->table);
    return define_shapes(r) != EXIT_DONE ? EXIT_BAD_INPUT : load_frame(r, MFS_MOBILITY, 1);
}

/* The particles of one frame need not fit the box of the next, so a speck takes their place. */
static int load_next_frame(run *r, int64_t frame) {
    double cell[9];
    mfs_solver_box(r->solver, cell);
    const double size = 1e-3 * fmax(fabs(cell[0]), fmax(fabs(cell[1]), fabs(cell[2])));
    const mfs_status status =
        mfs_solver_set_particles(r->solver, 1, cell, (double[]){size, size, size}, NULL);
    return status != MFS_OK ? solver_status(r, status) : load_frame(r, MFS_MOBILITY, frame);
}

static int study(run *r, mfs_transport_report *reports, int64_t frames) {
    int outcome = EXIT_DONE;
    for (int64_t k = 0; k < frames; k++) {
        reports[k].size = sizeof *reports;
        int status = k > 0 ? load_next_frame(r, k + 1) : EXIT_DONE;
        status = status ? status : solver_status(r, mfs_solver_transport(r->solver, &reports[k]));
        if (status == EXIT_BAD_INPUT)
            return status;
        outcome = status ? status : outcome;
    }
    return outcome;
}

int transport_command(run *r) {
    configure_solver(r);
    if (!text_option(r->args, "box"))
        usage_error(r->args, "transport needs --box");
    const char *output = output_option(r->args, "output", false);
    int64_t frames = 0;
    if (count_frames(r, &frames) != EXIT_DONE)
        return EXIT_BAD_INPUT;
    mfs_transport_report *reports = calloc((size_t)frames, sizeof *reports);
    if (!reports)
        return conclude(MFS_NO_MEMORY, "out of memory");
    int status = study(r, reports, frames);
    if (status != EXIT_BAD_INPUT &&
        solver_status(
            r, mfs_solver_write_transport(r->solver, reports, frames, output ? output : "-")))
        status = EXIT_BAD_INPUT;
    free(reports);
    if (status != EXIT_BAD_INPUT && !r->quiet)
        say("transport of %" PRId64 " frame%s: %.2f s", frames, frames > 1 ? "s" : "",
            seconds_now() - r->start);
    return status;
}
