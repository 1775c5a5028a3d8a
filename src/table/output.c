#include "table/output.h"

#include "base/vec.h"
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

/* For a file that a new one cannot stand in for. The text is whole before any is overwritten. */
static mfs_status overwrite(const char *path, mfs_writer *writer, void *context) {
    FILE *staged = tmpfile();
    mfs_status status = write_and_flush(staged, writer, context);
    FILE *file = status == MFS_OK ? fopen(path, "r+b") : NULL;
    if (!file)
        return close_file(staged, status == MFS_OK ? MFS_IO_FAILED : status);
    const off_t size = ftello(staged);
    errno = size > 0 ? posix_fallocate(fileno(file), 0, size) : 0;
    bool sound =
        errno != ENOSPC && errno != EFBIG && errno != EDQUOT && fseeko(staged, 0, SEEK_SET) == 0;
    char piece[1 << 14];
    for (off_t left = size; sound && left > 0; left -= (off_t)sizeof piece) {
        const size_t length = MFS_MIN((size_t)left, sizeof piece);
        sound =
            fread(piece, 1, length, staged) == length && fwrite(piece, 1, length, file) == length;
    }
    sound = sound && fflush(file) == 0 && ftruncate(fileno(file), size) == 0;
    return close_file(staged, close_file(file, sound ? MFS_OK : MFS_IO_FAILED));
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
        return old && errno == EACCES ? overwrite(path, writer, context) : MFS_IO_FAILED;
    if (old && (old->st_nlink > 1 || fchown(descriptor, old->st_uid, old->st_gid) != 0)) {
        close(descriptor);
        unlink(temporary);
        return overwrite(path, writer, context);
    }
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

static int descriptor_named(const char *path) {
    static const char *const folders[] = {"/dev/fd/", "/proc/self/fd/"};
    for (int k = 0; k < 2; k++)
        if (strncmp(path, folders[k], strlen(folders[k])) == 0) {
            char *end = NULL;
            const long number = strtol(path + strlen(folders[k]), &end, 10);
            return *end || number > INT_MAX ? -1 : (int)number;
        }
    return strcmp(path, "/dev/stdout") == 0   ? STDOUT_FILENO
           : strcmp(path, "/dev/stderr") == 0 ? STDERR_FILENO
                                              : -1;
}

/* Follows links, even to what does not exist, but not through a descriptor. */
static void follow_links(const char *path, char target[PATH_MAX]) {
    enum { MOST_LINKS = 40 };
    snprintf(target, PATH_MAX, "%s", path);
    for (int hop = 0; hop < MOST_LINKS && descriptor_named(target) < 0; hop++) {
        char next[PATH_MAX];
        const ssize_t length = readlink(target, next, sizeof next);
        const char *slash = strrchr(target, '/');
        const ptrdiff_t folder = length > 0 && next[0] != '/' && slash ? slash + 1 - target : 0;
        if (length <= 0 || folder + length >= PATH_MAX)
            return;
        memcpy(target + folder, next, (size_t)length);
        target[folder + length] = '\0';
    }
}

bool mfs_open_stream(const char *path, FILE **file) {
    char target[PATH_MAX];
    follow_links(path, target);
    const int named = strcmp(path, "-") == 0 ? STDOUT_FILENO : descriptor_named(target);
    struct stat facts;
    if (named < 0 && (stat(path, &facts) != 0 || S_ISREG(facts.st_mode)))
        return false;
    if (!file)
        return true;
    fflush(stdout);
    const int descriptor = named < 0 ? open(path, O_WRONLY) : dup(named);
    *file = descriptor < 0 ? NULL : fdopen(descriptor, "wb");
    if (descriptor >= 0 && !*file)
        close(descriptor);
    return true;
}

static mfs_status write_file(const char *path, mfs_writer *writer, void *context) {
    FILE *file = NULL;
    if (mfs_open_stream(path, &file))
        return close_file(file, write_and_flush(file, writer, context));
    char target[PATH_MAX];
    follow_links(path, target);
    struct stat old;
    if (stat(path, &old) != 0)
        return errno == ENOENT ? replace(target, NULL, writer, context) : MFS_IO_FAILED;
    return access(target, W_OK) == 0 ? replace(target, &old, writer, context) : MFS_IO_FAILED;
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
