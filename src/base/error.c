#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>

void mfs_error_clear(mfs_error *error) {
    error->text[0] = '\0';
    error->culprit[0] = error->culprit[1] = -1;
}

mfs_status mfs_fail(mfs_error *error, mfs_status status, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->text, sizeof error->text, format, arguments);
    va_end(arguments);
    return status;
}

mfs_error *mfs_blame(mfs_error *error, int64_t first, int64_t second) {
    error->culprit[0] = first;
    error->culprit[1] = second;
    return error;
}

mfs_status mfs_explain(mfs_error *error, mfs_status status) {
    if (status == MFS_NO_MEMORY && !error->text[0])
        return mfs_fail(error, status, "out of memory");
    if (status == MFS_CANCELLED && !error->text[0])
        return mfs_fail(error, status, "cancelled");
    return status;
}
