/* A long run of the tests' heavy spheroids, as rows of a table. Any argument leaves the drift out.
 */
#include "spheroids.h"

#include <stdio.h>

enum { COPIES = 160, TIME = 80 };

static void show(const char *name, statistic s) {
    printf("%s|%.3f ± %.3f|%.3f\n", name, s.mean, s.error, s.boltzmann);
}

int main(int argc, char **argv) {
    (void)argv;
    const spheroid_run run = run_spheroids(COPIES, TIME, argc > 1 ? 0 : 0.5);
    show("mean gap", run.gap);
    show("mean squared cosine", run.tilt);
    return 0;
}
