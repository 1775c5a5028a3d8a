/* The program as one process. */
#include "../cli.h"

#include <stdlib.h>

static run *current;

void start_ranks(void) {
}

bool is_first_rank(void) {
    return true;
}

int join_ranks(run *r) {
    current = r;
    return EXIT_DONE;
}

void quit(int status) {
    release_run(current);
    exit(status);
}
