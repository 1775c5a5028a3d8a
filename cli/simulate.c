#include "cli.h"

#include <inttypes.h>
#include <signal.h>
#include <stdio.h>

static volatile sig_atomic_t interrupted;

static void interrupt(int number) {
    interrupted = number;
}

typedef struct {
    const run *run;
    const mfs_simulation *simulation;
    double shown; /* when the line was last */
    double first; /* the fraction that was done before this run */
} watch;

static int report_time(void *context, const char *stage, double fraction) {
    watch *w = context;
    const double elapsed = seconds_now() - w->run->start;
    w->first = w->first < 0 ? fraction : w->first;
    if (w->run->quiet || elapsed < w->shown + 0.2 || fraction <= w->first)
        return interrupted;
    mfs_simulation_report facts = {.size = sizeof facts};
    mfs_simulation_facts(w->simulation, &facts);
    const int64_t left = (int64_t)(elapsed * (1 - fraction) / (fraction - w->first));
    char text[128];
    snprintf(text, sizeof text, "%s [%-20.*s] %3.0f%%  %.3g steps/s  %" PRId64 ":%02d left", stage,
             (int)(20 * fraction), "####################", 100 * fraction,
             (double)facts.steps / elapsed, left / 60, (int)(left % 60));
    show_progress(text);
    w->shown = elapsed;
    return interrupted;
}

static void summarise(const run *r, const mfs_simulation *sim) {
    mfs_simulation_report s = {.size = sizeof s};
    mfs_simulation_facts(sim, &s);
    say("simulated to time %g in %" PRId64 " steps (%" PRId64 " rejected) and %" PRId64
        " solves; least gap %.4g "
        "(minimum %.4g); estimated error of the velocities %.1e; %.2f s",
        s.time, s.steps, s.rejected_steps, s.solves, s.least_gap, s.min_gap, s.error_estimate,
        seconds_now() - r->start);
}

typedef struct {
    double time, min_gap, step, kT, gravity[3], fluid_density;
    bool falls;
    int64_t frames, seed;
    const char *trajectory, *final, *report;
} request;

static int simulate(run *r, mfs_simulation *sim, const request *q) {
    if (solver_status(r, mfs_simulation_set_kT(sim, q->kT)) ||
        solver_status(r, mfs_simulation_set_seed(sim, (uint64_t)q->seed)) ||
        solver_status(r, mfs_simulation_set_fixed_step(sim, q->step)) ||
        solver_status(r, mfs_simulation_set_min_gap(sim, q->min_gap)) ||
        table_status(
            r, mfs_table_set_loads(r->table, sim, q->falls ? q->gravity : NULL, q->fluid_density)))
        return EXIT_BAD_INPUT;
    mfs_solver_set_progress(r->solver, report_time, &(watch){r, sim, 0.3, -1});
    signal(SIGINT, interrupt);
    signal(SIGTERM, interrupt);
    const mfs_status outcome =
        mfs_table_simulate(r->table, sim, q->time, q->frames, q->trajectory ? q->trajectory : "-",
                           text_option(r->args, "resume") != NULL);
    mfs_solver_set_progress(r->solver, NULL, NULL);
    if (outcome == MFS_CANCELLED) {
        say("stopped; the frames so far are whole, and an .xyz trajectory goes on with --resume");
        return 128 + interrupted;
    }
    const int status = table_status(r, outcome);
    if (status == EXIT_BAD_INPUT ||
        (q->final && table_status(r, mfs_table_write(r->table, q->final))) ||
        (q->report &&
         solver_status(r, mfs_solver_write_report(r->solver, q->report, seconds_now() - r->start))))
        return EXIT_BAD_INPUT;
    if (!r->quiet)
        summarise(r, sim);
    return status;
}

int simulate_command(run *r) {
    const arguments *args = r->args;
    configure_solver(r);
    request q = {.time = positive_option(args, "time"),
                 .min_gap = positive_option(args, "min-gap"),
                 .step = positive_option(args, "step"),
                 .kT = number_option(args, "kT", 0),
                 .seed = whole_option(args, "seed", 0, INT64_MAX, 1),
                 .fluid_density = number_option(args, "fluid-density", 0),
                 .frames = whole_option(args, "frames", 1, 100000000, 20),
                 .trajectory = output_option(args, "output", true),
                 .final = output_option(args, "final", true),
                 .report = output_option(args, "report", false)};
    q.falls = numbers_option(args, "gravity", 3, q.gravity);
    if (q.time == 0 || (text_option(args, "fluid-density") && !q.falls))
        usage_error(args, "simulate needs --time, and --fluid-density needs --gravity");
    if (q.kT < 0)
        usage_error(args, "--kT must not be negative");
    if (load_particles(r, MFS_MOBILITY) != EXIT_DONE)
        return EXIT_BAD_INPUT;
    mfs_simulation *sim = mfs_simulation_create(r->solver);
    const int status = sim ? simulate(r, sim, &q) : conclude(MFS_NO_MEMORY, "out of memory");
    mfs_simulation_destroy(sim);
    return status;
}
