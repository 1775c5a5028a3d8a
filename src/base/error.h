/* How failure travels: a status is returned, and whoever knows the cause writes the message.
 * Code whose only failure is MFS_NO_MEMORY returns that bare, and the public call words it. */
#ifndef MFS_BASE_ERROR_H
#define MFS_BASE_ERROR_H

#include "mfsolve.h"

#include <stdbool.h>

typedef struct {
    char text[1024];
    int64_t culprit[2]; /* input indices of the particles that the text names, or -1 */
} mfs_error;

void mfs_error_clear(mfs_error *error);

/* Writes the message and returns `status`. */
mfs_status mfs_fail(mfs_error *error, mfs_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Records the particles at fault and returns `error`, to be passed to mfs_fail. */
mfs_error *mfs_blame(mfs_error *error, int64_t first, int64_t second);

/* Gives a bare status its message, and returns it. */
mfs_status mfs_explain(mfs_error *error, mfs_status status);

#define MFS_TRY(call)                                                                              \
    do {                                                                                           \
        const mfs_status status_ = (call);                                                         \
        if (status_ != MFS_OK)                                                                     \
            return status_;                                                                        \
    } while (0)

static inline bool mfs_has_answer(mfs_status status) {
    return status == MFS_OK || status == MFS_INACCURATE;
}

#endif
