#include "cli.h"

#include <signal.h>

static int dispatch(run *r) {
    for (mfs_problem problem = MFS_MOBILITY; problem <= MFS_CAPACITANCE; problem++)
        if (r->args->command == 1U << problem)
            return solve_command(r, problem);
    return r->args->command == GENERATE ? generate_command(r) : simulate_command(r);
}

int main(int argc, char **argv) {
    signal(SIGXFSZ, SIG_IGN); /* so that a file too large is an error like any other */
    const arguments args = parse_arguments(argc, argv);
    static run r; /* a usage error exits from anywhere */
    r = (run){&args,
              mfs_solver_create(),
              mfs_table_create(),
              0,
              mfs_table_create(),
              text_option(&args, "quiet") != NULL,
              seconds_now()};
    const int status =
        r.solver && r.table && r.other ? dispatch(&r) : conclude(MFS_NO_MEMORY, "out of memory");
    mfs_table_destroy(r.other);
    mfs_table_destroy(r.table);
    mfs_solver_destroy(r.solver);
    return status;
}
