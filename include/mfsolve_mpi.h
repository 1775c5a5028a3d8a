/* One problem across MPI ranks. Link libmfsolve_mpi in place of libmfsolve.
 *
 * Once a solver is attached, every call on it, on its simulations and on its tables is collective:
 * all ranks make it, with the same arguments, and get the whole answer and the same status.
 * Callbacks must give the same values on every rank. Threads work inside each rank, and only the
 * caller's thread calls MPI, so MPI_THREAD_FUNNELED is enough.
 *
 * If some ranks fail and others do not, as when one runs out of memory or its callback cancels, the
 * call fails on all with that rank's message. The solver can then only be destroyed. */
#ifndef MFSOLVE_MPI_H
#define MFSOLVE_MPI_H

#include "mfsolve.h"

#include <mpi.h>

#ifdef __cplusplus
extern "C" {
#endif

/* For a solver with no particles yet. It works on its own duplicate of the communicator, so destroy
 * it before MPI_Finalize. */
MFS_API mfs_status mfs_mpi_attach(mfs_solver *solver, MPI_Comm communicator);

/* Has rank 0 alone read and write the table's files, for all. The solver must outlive that use. */
MFS_API void mfs_mpi_attach_table(mfs_table *table, const mfs_solver *solver);

/* For a rank that cannot go on, for a reason of the caller's own. The others get the reason from
 * whichever collective call they are in, or make next. Destroying the solver has the same effect.
 */
MFS_API void mfs_mpi_abandon(mfs_solver *solver, const char *reason);

#ifdef __cplusplus
}
#endif
#endif
