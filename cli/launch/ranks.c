/* The program under mpirun. Every rank runs the same command, and the first speaks for all. */
#include "../cli.h"

#include "mfsolve_mpi.h"

#include <stdio.h>
#include <stdlib.h>

static int rank;
static run *current;

void start_ranks(void) {
    int provided = 0;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    if (rank > 0 && !freopen("/dev/null", "w", stdout))
        MPI_Abort(MPI_COMM_WORLD, EXIT_BAD_INPUT);
}

bool is_first_rank(void) {
    return rank == 0;
}

int join_ranks(run *r) {
    const bool whole = r->solver && r->table && r->other;
    current = r;
    if (mfs_mpi_attach(whole ? r->solver : NULL, MPI_COMM_WORLD) != MFS_OK)
        return conclude(MFS_NO_MEMORY, "a rank is out of memory");
    mfs_mpi_attach_table(r->table, r->solver);
    mfs_mpi_attach_table(r->other, r->solver);
    return EXIT_DONE;
}

/* Every step ends in a collective write, so the first rank's status is that of all. */
void quit(int status) {
    if (current)
        mfs_mpi_abandon(current->solver, last_said());
    release_run(current);
    MPI_Bcast(&status, 1, MPI_INT, 0, MPI_COMM_WORLD);
    fflush(stdout);
    MPI_Finalize();
    exit(status);
}
