/* cmocka, and assertions on numbers. */
#ifndef MFS_TESTS_CHECK_H
#define MFS_TESTS_CHECK_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include <math.h>
#include <string.h>

#define TEST(name) static void name(__attribute__((unused)) void **state)
#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

#define assert_below(value, limit)                                                                 \
    do {                                                                                           \
        const double value_ = (value), limit_ = (limit);                                           \
        if (!(value_ <= limit_))                                                                   \
            fail_msg("%s is %.4g, over %.4g", #value, value_, limit_);                             \
    } while (0)

#define assert_near(got, want, allowed) assert_below(fabs((got) - (want)), allowed)

/* For calls that leave their message in a solver. */
#define assert_done(solver, call)                                                                  \
    do {                                                                                           \
        if ((call) != MFS_OK)                                                                      \
            fail_msg("%s: %s", #call, mfs_solver_message(solver));                                 \
    } while (0)

#define assert_says(message, words)                                                                \
    do {                                                                                           \
        if (!strstr(message, words))                                                               \
            fail_msg("'%s' does not say '%s'", message, words);                                    \
    } while (0)

/* The largest difference over the largest wanted value. */
static inline double relative_error(const double *got, const double *want, int64_t count) {
    double worst = 0, largest = 0;
    for (int64_t k = 0; k < count; k++) {
        worst = isnan(got[k]) ? INFINITY : fmax(worst, fabs(got[k] - want[k]));
        largest = fmax(largest, fabs(want[k]));
    }
    return worst / largest;
}

#endif
