/* OpenBLAS maps a buffer for each processor while it loads, and under `ulimit -v` tries forever.
 * This runs before any library starts, and ends the program with a message instead. */
#include "cli.h"

#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#ifdef __linux__
#include <fcntl.h>
#include <sys/mman.h>

enum { BUFFER_BYTES = 129 << 20, MOST_BUFFERS = 64 };

static void check_address_space(int argc, char **argv, char **environment) {
    static const char key[] = "OMP_NUM_THREADS=",
                      message[] =
                          "mfsolve: out of memory: ulimit -v leaves no room for BLAS, which takes "
                          "128 MB a thread; raise it, or lower OMP_NUM_THREADS\n";
    (void)argc;
    (void)argv;
    struct rlimit limit;
    if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
        return;
    long threads = sysconf(_SC_NPROCESSORS_ONLN);
    for (; *environment; environment++)
        if (strncmp(*environment, key, sizeof key - 1) == 0) {
            const long asked = strtol(*environment + sizeof key - 1, NULL, 10);
            threads = asked > 0 && asked < threads ? asked : threads;
        }
    const size_t size = (size_t)(threads < MOST_BUFFERS ? threads : MOST_BUFFERS) * BUFFER_BYTES;
    const int zero = open("/dev/zero", O_RDONLY);
    if (zero < 0)
        return;
    void *trial = mmap(NULL, size, PROT_NONE, MAP_PRIVATE, zero, 0);
    close(zero);
    if (trial != MAP_FAILED)
        munmap(trial, size);
    else if (write(STDERR_FILENO, message, sizeof message - 1) != 0)
        _exit(EXIT_BAD_INPUT);
}

__attribute__((section(".preinit_array"),
               used)) static void (*const BEFORE_LIBRARIES)(int, char **,
                                                            char **) = check_address_space;
#endif
