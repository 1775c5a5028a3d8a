#include "table/text.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static mfs_status line_too_long(mfs_table *table, int64_t line) {
    return mfs_table_fail(table, line, "a line is longer than the limit of %d bytes", MFS_MAX_LINE);
}

static mfs_status read_stream(mfs_table *table, FILE *file, char **bytes, size_t *size) {
    enum { PIECE = 4 * MFS_MAX_LINE }; /* the longest line in the widest encoding */
    for (int64_t capacity = 0; !feof(file);) {
        char *grown = mfs_grow(*bytes, &capacity, (int64_t)*size + PIECE, 1);
        if (!grown)
            return MFS_NO_MEMORY;
        *bytes = grown;
        const size_t got = fread(grown + *size, 1, PIECE, file);
        if (ferror(file)) {
            mfs_table_fail(table, 0, "cannot be read: %s", strerror(errno));
            return MFS_IO_FAILED;
        }
        const bool binary = got == PIECE && (strchr("\x1f\x93", grown[0]) && grown[0]);
        if (got == PIECE && !binary && !strstr(table->source, ".xyzd") &&
            !memchr(grown + *size, '\n', got) && !memchr(grown + *size, '\r', got))
            return line_too_long(table, 0);
        *size += got;
    }
    return MFS_OK;
}

static mfs_status read_file(mfs_table *table, const char *path, char **bytes, size_t *size) {
    FILE *file = strcmp(path, "-") == 0 ? stdin : fopen(path, "rb");
    if (!file) {
        mfs_table_fail(table, 0, "cannot be opened: %s", strerror(errno));
        return MFS_IO_FAILED;
    }
    const mfs_status status = read_stream(table, file, bytes, size);
    if (file != stdin)
        fclose(file);
    return status;
}

mfs_status mfs_read_bytes(mfs_table *table, const char *path, char **bytes, size_t *size) {
    const mfs_status status =
        mfs_team_leads(table->team) ? read_file(table, path, bytes, size) : MFS_OK;
    MFS_TRY(mfs_team_follow(table->team, status, &table->error));
    return mfs_team_settle(table->team, mfs_team_join(table->team, (void **)bytes, size),
                           &table->error);
}

typedef struct {
    const unsigned char *at, *end;
    int width; /* of a code unit; 0 for the legacy code page */
    bool big_endian;
} decoder;

enum { INVALID = 0x110000 };

static uint32_t take_unit(decoder *d) {
    uint32_t unit = 0;
    if (d->end - d->at < d->width) {
        d->at = d->end;
        return INVALID;
    }
    for (int k = 0; k < d->width; k++)
        unit |= (uint32_t)*d->at++ << 8 * (d->big_endian ? d->width - 1 - k : k);
    return unit;
}

static uint32_t take_utf8(decoder *d) {
    static const uint32_t least[4] = {0, 0x80, 0x800, 0x10000};
    uint32_t c = *d->at++;
    const int more = c < 0x80 ? 0 : c < 0xc0 ? -1 : c < 0xe0 ? 1 : c < 0xf0 ? 2 : c < 0xf8 ? 3 : -1;
    if (more <= 0)
        return more ? INVALID : c;
    c &= 0x3fU >> more;
    for (int k = 0; k < more; k++) {
        if (d->at == d->end || (*d->at & 0xc0) != 0x80)
            return INVALID;
        c = c << 6 | (*d->at++ & 0x3f);
    }
    return c < least[more] ? INVALID : c;
}

static uint32_t take_character(decoder *d) {
    static const uint16_t windows_1252[32] = {
        0x20ac, 0x81,   0x201a, 0x192,  0x201e, 0x2026, 0x2020, 0x2021, 0x2c6,  0x2030, 0x160,
        0x2039, 0x152,  0x8d,   0x17d,  0x8f,   0x90,   0x2018, 0x2019, 0x201c, 0x201d, 0x2022,
        0x2013, 0x2014, 0x2dc,  0x2122, 0x161,  0x203a, 0x153,  0x9d,   0x17e,  0x178};
    if (d->width == 0) {
        const uint32_t byte = *d->at++;
        return byte >= 0x80 && byte < 0xa0 ? windows_1252[byte - 0x80] : byte;
    }
    uint32_t c = d->width == 1 ? take_utf8(d) : take_unit(d);
    if (d->width == 2 && c >> 10 == 0x36) {
        const uint32_t low = take_unit(d);
        c = low >> 10 == 0x37 ? 0x10000 + ((c & 0x3ff) << 10 | (low & 0x3ff)) : INVALID;
    }
    return c >= INVALID || c >> 11 == 0x1b ? INVALID : c;
}

static char *put_utf8(char *out, uint32_t c) {
    const int more = c < 0x80 ? 0 : c < 0x800 ? 1 : c < 0x10000 ? 2 : 3;
    *out++ = (char)(more ? (0xff80 >> more) | c >> 6 * more : c);
    for (int k = more - 1; k >= 0; k--)
        *out++ = (char)(0x80 | (c >> 6 * k & 0x3f));
    return out;
}

/* By the byte-order mark, or else by where the zero bytes of ASCII characters fall. */
static decoder recognise(const unsigned char *bytes, size_t size) {
    decoder d = {bytes, bytes + size, 1, false};
    size_t zeros[4] = {0};
    const size_t sample = size < 400 ? size : 400;
    for (size_t i = 0; i < sample; i++)
        zeros[i % 4] += bytes[i] == 0;
    const size_t even = zeros[0] + zeros[2], odd = zeros[1] + zeros[3];
    const bool little_mark = size >= 2 && bytes[0] == 0xff && bytes[1] == 0xfe;
    const bool big_mark = size >= 2 && bytes[0] == 0xfe && bytes[1] == 0xff;
    if (size >= 4 && (even + odd) * 10 > sample * 6 &&
        (zeros[0] == 0 || zeros[3] == 0 || zeros[0] != zeros[3])) {
        d.width = 4;
        d.big_endian = zeros[0] > zeros[3];
    } else if (little_mark || big_mark || (even > 4 * odd + sample / 4) ||
               (odd > 4 * even + sample / 4)) {
        d.width = 2;
        d.big_endian = big_mark || (!little_mark && even > odd);
    }
    for (decoder trial = d; d.width == 1 && trial.at < trial.end;)
        d.width = take_character(&trial) != INVALID;
    return d;
}

mfs_status mfs_decode(mfs_table *table, const unsigned char *bytes, size_t size) {
    if (size >= 4 && (memcmp(bytes, "PK\3\4", 4) == 0 || memcmp(bytes, "\xd0\xcf\x11\xe0", 4) == 0))
        return mfs_table_fail(table, 0, "this is a workbook or an archive; save the table as CSV");
    if (size >= 10 &&
        (memcmp(bytes + 4, "1AY&SY", 6) == 0 || memcmp(bytes, "\3757zXZ", 5) == 0 ||
         memcmp(bytes, "\x28\xb5\x2f\xfd", 4) == 0 || memcmp(bytes, "\x1f\x8b", 2) == 0))
        return mfs_table_fail(table, 0,
                              "this is compressed, and only one layer of gzip is read; unpack it");
    const size_t mark = size >= 3 && memcmp(bytes, "\xef\xbb\xbf", 3) == 0 ? 3 : 0;
    decoder d = recognise(bytes + mark, size - mark);
    char *out = table->text = malloc((d.width == 1 ? size : 3 * size) + 2), *start = out;
    if (!out)
        return MFS_NO_MEMORY;
    int64_t line = 1;
    for (uint32_t before = 0, c = 0; d.at < d.end; before = c) {
        c = take_character(&d);
        if (c == 0 || c == INVALID)
            return mfs_table_fail(table, line, "this is not text, or its encoding is damaged");
        if (c == 0xfeff || (c == '\n' && before == '\r') || (c == 0x1a && d.at == d.end))
            continue;
        out = put_utf8(out, c == '\r' ? '\n' : c);
        if (out - start > MFS_MAX_LINE)
            return line_too_long(table, line);
        if (c == '\n' || c == '\r') {
            line++;
            start = out;
        }
    }
    if (out > start)
        *out++ = '\n';
    *out = '\0';
    if (d.width == 0)
        mfs_table_warn(table, 0,
                       "the file is not Unicode, so its text was read as Windows-1252; "
                       "numbers are not affected");
    return MFS_OK;
}

char *mfs_take_line(mfs_lines *lines) {
    char *line = lines->next, *end = strchr(line, '\n');
    if (!end)
        return NULL;
    *end = '\0';
    lines->next = end + 1;
    lines->line++;
    return line;
}

int mfs_space_at(const char *text) {
    if (*text == ' ' || *text == '\t' || *text == '\f')
        return 1;
    if (text[0] == '\xc2' && text[1] == '\xa0')
        return 2;
    const bool thin = text[0] == '\xe2' && text[1] == '\x80' &&
                      (text[2] == '\x89' || text[2] == '\x8b' || text[2] == '\xaf');
    return thin ? 3 : 0;
}

char *mfs_trim(char *text) {
    while (mfs_space_at(text))
        text += mfs_space_at(text);
    char *end = text;
    for (char *c = text; *c;)
        if (mfs_space_at(c))
            c += mfs_space_at(c);
        else
            end = ++c;
    *end = '\0';
    return text;
}

int mfs_split_words(char *line, char **words, int most) {
    int count = 0;
    for (bool inside = false; *line;) {
        const int space = mfs_space_at(line);
        if (!space && !inside && count++ < most)
            words[count - 1] = line;
        inside = !space;
        *line = space ? '\0' : *line;
        line += space ? space : 1;
    }
    return count;
}
