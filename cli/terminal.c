/* Standard error: messages, and a progress line that they never run into. */
#include "cli.h"

#include <stdarg.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

static bool line_shown;
static char said[8192];

double seconds_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

void show_progress(const char *text) {
    if (is_first_rank() && isatty(STDERR_FILENO) && (line_shown || text[0]))
        fprintf(stderr, "\r\033[K%s", text);
    line_shown = text[0];
}

void say(const char *format, ...) {
    show_progress("");
    va_list list;
    va_start(list, format);
    vsnprintf(said, sizeof said, format, list);
    va_end(list);
    if (is_first_rank())
        fprintf(stderr, "mfsolve: %s\n", said);
}

const char *last_said(void) {
    return said;
}

int report_progress(void *context, const char *stage, double fraction) {
    const double elapsed = seconds_now() - ((const run *)context)->start;
    char text[80];
    snprintf(text, sizeof text, "%-10s [%-20.*s] %3.0f%%  %.0f s", stage, (int)(20 * fraction),
             "####################", 100 * fraction, elapsed);
    if (elapsed > 0.5)
        show_progress(text);
    return 0;
}

int conclude(mfs_status status, const char *message) {
    show_progress("");
    if (status != MFS_OK)
        say("%s", message);
    return status == MFS_OK           ? EXIT_DONE
           : status == MFS_INACCURATE ? EXIT_INACCURATE
                                      : EXIT_BAD_INPUT;
}
