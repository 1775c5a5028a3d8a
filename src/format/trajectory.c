#include "format/trajectory.h"

#include "format/formats.h"
#include "table/number.h"
#include "table/output.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static double fact(const char *line, const char *key) {
    const char *at = strstr(line, key);
    return at ? strtod(at + strlen(key), NULL) : NAN;
}

/* Passes over one frame. False unless it is whole. */
static bool skip_frame(FILE *file) {
    char first[32];
    const long long count = fgets(first, sizeof first, file) ? strtoll(first, NULL, 10) : 0;
    for (long long lines = 0; count > 0 && lines <= count;) {
        const int c = getc_unlocked(file);
        if (c == EOF)
            return false;
        lines += c == '\n';
    }
    return count > 0;
}

static mfs_status parse_frame(const mfs_trajectory *t, char *text, size_t size, mfs_table *frame,
                              mfs_bookmark *mark, bool *found) {
    const char *facts = strstr(text, " mfsolve_state="),
               *fingerprint = facts ? strstr(facts, " run=r") : NULL;
    if (!facts)
        return MFS_OK;
    if (fact(facts, " mfsolve_state=") != MFS_STATE_VERSION)
        return mfs_fail(&frame->error, MFS_BAD_INPUT,
                        "%s: its state has the format version %g, and this "
                        "program knows only %d",
                        t->path, fact(facts, " mfsolve_state="), MFS_STATE_VERSION);
    *mark =
        (mfs_bookmark){{fact(facts, " Time="), fact(facts, " next_step="), fact(facts, " pace="),
                        fact(facts, " min_gap="), fact(facts, " error_estimate=")},
                       fact(facts, " end_time="),
                       fact(facts, " frames="),
                       fingerprint ? strtoull(fingerprint + 6, NULL, 16) : 0};
    if (!(mark->clock.time >= 0 && isfinite(mark->clock.time) && mark->clock.step > 0 &&
          mark->clock.pace > 0 && mark->clock.min_gap > 0))
        return mfs_fail(&frame->error, MFS_BAD_INPUT, "%s: the state in its last frame is damaged",
                        t->path);
    *found = true;
    frame->box_expected = true;
    return mfs_table_parse(frame, t->path, text, size, "xyz");
}

/* Leaves `text` NULL if there is no file to read. */
static mfs_status read_last(mfs_trajectory *t, void **text, size_t *size) {
    FILE *file = t->xyz && !mfs_open_stream(t->path, NULL) ? fopen(t->path, "rb") : NULL;
    if (!file)
        return MFS_OK;
    off_t start = 0, end = 0;
    while (skip_frame(file)) {
        start = end;
        end = ftello(file);
    }
    t->size = end;
    *text = calloc((size_t)(end - start) + 1, 1);
    if (*text && fseeko(file, start, SEEK_SET) == 0)
        *size = fread(*text, 1, (size_t)(end - start), file);
    fclose(file);
    return *text ? MFS_OK : MFS_NO_MEMORY;
}

mfs_status mfs_trajectory_find_last(mfs_trajectory *t, mfs_table *frame, mfs_bookmark *mark,
                                    bool *found) {
    void *text = NULL;
    size_t size = 0;
    mfs_status status = mfs_team_leads(t->team) ? read_last(t, &text, &size) : MFS_OK;
    if (status == MFS_OK) {
        t->size = (int64_t)mfs_team_most(t->team, (double)t->size);
        status = mfs_team_join(t->team, &text, &size);
    }
    const mfs_locale saved = mfs_locale_enter();
    if (status == MFS_OK && text)
        status = parse_frame(t, text, size, frame, mark, found);
    mfs_locale_leave(saved);
    free(text);
    return mfs_team_settle(t->team, status, &frame->error);
}

static mfs_status cannot_write(const mfs_trajectory *t, mfs_error *error) {
    return mfs_fail(error, MFS_IO_FAILED, "%s: cannot be written: %s; the frames so far are whole",
                    t->path, strerror(errno));
}

static mfs_status reopen(mfs_trajectory *t, mfs_error *error) {
    t->descriptor = open(t->path, O_WRONLY);
    return t->descriptor < 0 || ftruncate(t->descriptor, t->size) != 0 ? cannot_write(t, error)
                                                                       : MFS_OK;
}

mfs_status mfs_trajectory_reopen(mfs_trajectory *t, mfs_error *error) {
    t->begun = true;
    return mfs_team_follow(t->team, mfs_team_leads(t->team) ? reopen(t, error) : MFS_OK, error);
}

typedef struct {
    char *text;
    size_t size;
} buffer;

static mfs_status format_frame(const mfs_trajectory *t, mfs_table *table, const mfs_bookmark *mark,
                               buffer *b) {
    char facts[512];
    snprintf(facts, sizeof facts,
             "mfsolve_state=%d Time=%.16e next_step=%.16e pace=%.16e min_gap=%.16e end_time=%.16e "
             "frames=%.0f error_estimate=%.3e run=r%016" PRIx64,
             MFS_STATE_VERSION, mark->clock.time, mark->clock.step, mark->clock.pace,
             mark->clock.min_gap, mark->end, mark->frames, mark->clock.error_estimate,
             mark->fingerprint);
    FILE *file = open_memstream(&b->text, &b->size);
    if (!file)
        return MFS_NO_MEMORY;
    mfs_status status = t->xyz ? mfs_write_xyz_frame(table, facts, file)
                               : mfs_table_set(table, "time", table->rows, &mark->clock.time, 0);
    if (!t->xyz && status == MFS_OK)
        mfs_write_csv_rows(table, !t->begun, file);
    status = ferror(file) ? MFS_NO_MEMORY : status;
    return fclose(file) != 0 ? MFS_NO_MEMORY : status;
}

static mfs_status write_buffer(void *context, FILE *file) {
    const buffer *b = context;
    fwrite(b->text, 1, b->size, file);
    return MFS_OK;
}

static bool write_at(int descriptor, const char *text, size_t size, int64_t at) {
    for (size_t done = 0; done < size;) {
        const ssize_t wrote = pwrite(descriptor, text + done, size - done, at + (int64_t)done);
        if (wrote < 0 && errno != EINTR)
            return false;
        done += wrote > 0 ? (size_t)wrote : 0;
    }
    return true;
}

static mfs_status append(mfs_trajectory *t, buffer *b, mfs_error *error) {
    char count[32] = "";
    const size_t digits = t->xyz ? strcspn(b->text, "\n") : 0;
    memcpy(count, b->text, digits);
    memset(b->text, ' ', digits);
    if (write_at(t->descriptor, b->text, b->size, t->size) &&
        write_at(t->descriptor, count, digits, t->size) &&
        (fsync(t->descriptor) == 0 || errno == EINVAL)) {
        t->size += (int64_t)b->size;
        return MFS_OK;
    }
    const mfs_status status = cannot_write(t, error);
    return ftruncate(t->descriptor, t->size) == 0 ? status : MFS_IO_FAILED;
}

static mfs_status write_frame(mfs_trajectory *t, mfs_table *table, const mfs_bookmark *mark) {
    buffer b = {0};
    const mfs_locale saved = mfs_locale_enter();
    mfs_status status = format_frame(t, table, mark, &b);
    mfs_locale_leave(saved);
    if (status == MFS_OK && t->descriptor >= 0) {
        status = append(t, &b, &table->error);
    } else if (status == MFS_OK && (t->stream || mfs_open_stream(t->path, &t->stream))) {
        if (!t->stream || fwrite(b.text, 1, b.size, t->stream) != b.size || fflush(t->stream) != 0)
            status = cannot_write(t, &table->error);
    } else if (status == MFS_OK) {
        status = mfs_write_file(NULL, t->path, write_buffer, &b, &table->error);
        t->size = (int64_t)b.size;
        status = status == MFS_OK ? reopen(t, &table->error) : status;
    }
    free(b.text);
    return status;
}

mfs_status mfs_trajectory_append(mfs_trajectory *t, mfs_table *table, const mfs_bookmark *mark) {
    const mfs_status status = mfs_team_leads(t->team) ? write_frame(t, table, mark) : MFS_OK;
    t->begun = true;
    return mfs_team_follow(t->team, status, &table->error);
}

void mfs_trajectory_close(mfs_trajectory *t) {
    if (t->descriptor >= 0)
        close(t->descriptor);
    if (t->stream)
        fclose(t->stream);
    t->descriptor = -1;
    t->stream = NULL;
}
