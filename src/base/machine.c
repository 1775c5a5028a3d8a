#include "base/machine.h"

#include "base/linalg.h"

#include <math.h>
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

double mfs_seconds(void) {
    return omp_get_wtime();
}

static double limit_in_file(const char *path) {
    char text[64] = "";
    FILE *file = fopen(path, "r");
    if (!file)
        return INFINITY;
    const double bytes = fgets(text, sizeof text, file) ? strtod(text, NULL) : 0;
    fclose(file);
    return bytes > 0 ? bytes : INFINITY;
}

double mfs_machine_bytes(void) {
    double bytes = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    if (bytes <= 0)
        bytes = INFINITY;
    bytes = fmin(bytes, limit_in_file("/sys/fs/cgroup/memory.max"));
    bytes = fmin(bytes, limit_in_file("/sys/fs/cgroup/memory/memory.limit_in_bytes"));
    struct rlimit limit;
    if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
        bytes = fmin(bytes, (double)limit.rlim_cur);
    return bytes;
}

mfs_threads mfs_threads_enter(int count) {
    const mfs_threads saved = {omp_get_max_threads(), mfs_blas_swap_threads(1)};
    if (count > 0)
        omp_set_num_threads(count);
    return saved;
}

void mfs_threads_leave(mfs_threads saved) {
    mfs_blas_swap_threads(saved.blas);
    omp_set_num_threads(saved.openmp);
}

int mfs_thread_count(void) {
    return omp_get_max_threads();
}

bool mfs_may_fork(void) {
    return !omp_in_parallel() && omp_get_max_threads() > 1;
}
