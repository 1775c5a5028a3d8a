/* mobility, resistance, elastance and capacitance. */
#include "cli.h"

#include <inttypes.h>

static void summarise(const run *r) {
    mfs_report report = {.size = sizeof report};
    mfs_solver_report(r->solver, &report);
    say("%s of %" PRId64 " particle%s: estimated error %.1e, %d iterations, %.2f s on %d thread%s",
        r->args->name, report.particles, report.particles > 1 ? "s" : "", report.error_estimate,
        report.iterations, seconds_now() - r->start, report.threads, report.threads > 1 ? "s" : "");
}

int solve_command(run *r, mfs_problem problem) {
    configure_solver(r);
    const char *output = output_option(r->args, "output", true);
    const char *report = output_option(r->args, "report", false);
    if (load_particles(r) != EXIT_DONE)
        return EXIT_BAD_INPUT;
    const int status = table_status(r, mfs_table_solve(r->table, r->solver, problem));
    if (status == EXIT_BAD_INPUT || table_status(r, mfs_table_write(r->table, output ? output : "-")))
        return EXIT_BAD_INPUT;
    if (report && solver_status(r, mfs_solver_write_report(r->solver, report, seconds_now() - r->start)))
        return EXIT_BAD_INPUT;
    if (!r->quiet)
        summarise(r);
    return status;
}
