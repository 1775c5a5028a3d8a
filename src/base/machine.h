/* What the library asks of the machine: time, memory and threads. */
#ifndef MFS_BASE_MACHINE_H
#define MFS_BASE_MACHINE_H

#include <stdbool.h>

double mfs_seconds(void);

/* The least of physical memory, the control group's limit and the address-space limit. */
double mfs_machine_bytes(void);

/* Thread counts of OpenMP and BLAS as the caller had them. */
typedef struct {
    int openmp, blas;
} mfs_threads;

/* Runs what follows on `count` threads (0: OpenMP's default) until mfs_threads_leave. */
mfs_threads mfs_threads_enter(int count);
void mfs_threads_leave(mfs_threads saved);

int mfs_thread_count(void);

/* Whether a loop here may start threads: the outermost loop with enough work takes them all. */
bool mfs_may_fork(void);

#endif
