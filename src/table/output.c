#include "table/output.h"

#include "table/number.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static mfs_status write_and_flush(FILE *file, mfs_writer *writer, void *context) {
    if (!file)
        return MFS_IO_FAILED;
    MFS_TRY(writer(context, file));
    return fflush(file) != 0 || ferror(file) ? MFS_IO_FAILED : MFS_OK;
}

static mfs_status close_file(FILE *file, mfs_status status) {
    const int cause = errno;
    if (file && fclose(file) != 0 && status == MFS_OK)
        return MFS_IO_FAILED;
    errno = cause;
    return status;
}

static mfs_status replace(const char *path, const struct stat *old, mfs_writer *writer,
                          void *context) {
    char temporary[PATH_MAX + 64];
    const char *slash = strrchr(path, '/');
    const int folder = slash ? (int)(slash + 1 - path) : 0;
    int descriptor = -1;
    for (int attempt = 0; descriptor < 0 && (attempt == 0 || errno == EEXIST); attempt++) {
        snprintf(temporary, sizeof temporary, "%.*s.mfsolve-%ld-%d.tmp", folder, path,
                 (long)getpid(), attempt);
        descriptor = open(temporary, O_WRONLY | O_CREAT | O_EXCL, 0666);
        if (attempt == 1000)
            break;
    }
    if (descriptor < 0)
        return MFS_IO_FAILED;
    if (old)
        fchmod(descriptor, old->st_mode & 0777);
    FILE *file = fdopen(descriptor, "wb");
    mfs_status status = write_and_flush(file, writer, context);
    if (status == MFS_OK && fsync(descriptor) != 0 && errno != EINVAL)
        status = MFS_IO_FAILED;
    if (!file)
        close(descriptor);
    status = close_file(file, status);
    if (status == MFS_OK && rename(temporary, path) != 0)
        status = MFS_IO_FAILED;
    const int cause = errno;
    if (status != MFS_OK)
        unlink(temporary);
    errno = cause;
    return status;
}

static mfs_status write_file(const char *path, mfs_writer *writer, void *context) {
    if (strcmp(path, "-") == 0)
        return write_and_flush(stdout, writer, context);
    struct stat old;
    if (stat(path, &old) != 0)
        return replace(path, NULL, writer, context);
    char target[PATH_MAX]; /* a link stays a link */
    if (S_ISREG(old.st_mode) && strncmp(path, "/dev/std", 8) != 0 && realpath(path, target))
        return replace(target, &old, writer, context);
    FILE *file = fopen(path, "ab");
    return close_file(file, write_and_flush(file, writer, context));
}

mfs_status mfs_write_file(mfs_team *team, const char *path, mfs_writer *writer, void *context,
                          mfs_error *error) {
    const mfs_locale saved = mfs_locale_enter();
    const mfs_status status = mfs_team_leads(team) ? write_file(path, writer, context) : MFS_OK;
    if (status == MFS_IO_FAILED)
        mfs_fail(error, status, "%s: cannot be written: %s",
                 strcmp(path, "-") == 0 ? "standard output" : path, strerror(errno));
    mfs_locale_leave(saved);
    return mfs_team_follow(team, mfs_explain(error, status), error);
}
