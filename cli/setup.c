/* From the options and the input file to a solver that is ready. */
#include "cli.h"

#include <string.h>

int table_status(run *r, mfs_status status) {
    for (const char *w; *(w = mfs_table_warnings(r->table) + r->warned);) {
        say("warning: %.*s", (int)strcspn(w, "\n"), w);
        r->warned += strcspn(w, "\n") + 1;
    }
    return conclude(status, mfs_table_message(r->table));
}

int solver_status(run *r, mfs_status status) {
    return conclude(status, mfs_solver_message(r->solver));
}

static void accept(const run *r, mfs_status status) {
    if (status != MFS_OK)
        usage_error(r->args, "%s", mfs_solver_message(r->solver));
}

/* The library reads 0 as "choose for me", which is not what a user who types it means. */
static double positive_option(const arguments *args, const char *name) {
    const double value = number_option(args, name, 0);
    if (text_option(args, name) && value <= 0)
        usage_error(args, "--%s must be positive", name);
    return value;
}

void configure_solver(run *r) {
    const arguments *args = r->args;
    mfs_solver *s = r->solver;
    const char *simd = text_option(args, "simd");
    accept(r, mfs_solver_set_tolerance(s, number_option(args, "tol", 1e-4)));
    accept(r, mfs_solver_set_viscosity(s, number_option(args, "viscosity", 1)));
    accept(r, mfs_solver_set_permittivity(s, number_option(args, "permittivity", 1)));
    accept(r, mfs_solver_set_threads(s, (int)whole_option(args, "threads", 1, 1024, 0)));
    accept(r, mfs_solver_set_memory_limit(s, 1e9 * positive_option(args, "memory")));
    accept(r, mfs_solver_set_summation(s, (mfs_summation)choice_option(args, "summation")));
    accept(r, mfs_solver_set_simd(s, simd ? simd : "auto"));
    accept(r, mfs_solver_set_discretisation(s, MFS_POINTS_AUTO, (int)whole_option(args, "proxies", 8, 8000, 0),
                                            positive_option(args, "collocation-ratio"),
                                            positive_option(args, "proxy-offset")));
    accept(r, mfs_solver_set_gmres_tolerance(s, positive_option(args, "gmres-tol")));
    if (!r->quiet)
        accept(r, mfs_solver_set_progress(s, report_progress, r));
}

int load_particles(run *r) {
    if (!r->args->file)
        usage_error(r->args, "%s needs a FILE, or - for standard input", r->args->name);
    const int status = table_status(r, mfs_table_read(r->table, r->args->file, NULL));
    return status ? status : table_status(r, mfs_table_set_particles(r->table, r->solver));
}
