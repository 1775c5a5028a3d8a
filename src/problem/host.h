/* What a solve is given to run on. None of it changes the answer by more than rounding. */
#ifndef MFS_PROBLEM_HOST_H
#define MFS_PROBLEM_HOST_H

#include "kernel/kernels.h"

typedef struct {
    const mfs_kernels *kernels[2]; /* by precision */
    int threads;
    double memory_limit;
    mfs_progress *progress;
    void *progress_context;
} mfs_host;

static inline mfs_status mfs_tell(const mfs_host *host, const char *stage, double fraction) {
    const bool stop =
        host->progress && host->progress(host->progress_context, stage, fmin(1, fmax(0, fraction)));
    return stop ? MFS_CANCELLED : MFS_OK;
}

#endif
