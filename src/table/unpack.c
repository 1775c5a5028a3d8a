#include "table/unpack.h"

#include <stdlib.h>
#include <string.h>
#define ZLIB_CONST
#include <zlib.h>

/* Past the first bytes, a file may grow only so many times. Tables grow 2 to 30 times. */
enum { FREE_BYTES = 1 << 25, MOST_GROWTH = 200, PIECE = 1 << 16, GZIP_WINDOW = 16 + MAX_WBITS };

bool mfs_is_packed(const void *bytes, size_t size) {
    return size >= 2 && memcmp(bytes, "\x1f\x8b", 2) == 0;
}

static mfs_status too_large(mfs_table *table) {
    return mfs_table_fail(table, 0,
                          "it unpacks past the limit of 1 GiB, or of %d times its size; unpack it "
                          "first, or pipe it in with zcat",
                          MOST_GROWTH);
}

/* One member after another, as gzip reads them. `out` is NULL to count the bytes. */
static mfs_status inflate_all(mfs_table *table, z_stream *z, char *out, size_t *length) {
    unsigned char piece[PIECE];
    const size_t size = z->avail_in;
    for (*length = 0;;) {
        z->next_out = piece;
        z->avail_out = PIECE;
        const int status = inflate(z, Z_NO_FLUSH);
        if (out)
            memcpy(out + *length, piece, PIECE - z->avail_out);
        *length += PIECE - z->avail_out;
        if (*length > MFS_MAX_UNPACKED || *length > FREE_BYTES + MOST_GROWTH * (size - z->avail_in))
            return too_large(table);
        if (status == Z_MEM_ERROR)
            return MFS_NO_MEMORY;
        while (status == Z_STREAM_END && z->avail_in > 0 && *z->next_in == 0) { /* padding */
            z->next_in++;
            z->avail_in--;
        }
        if (status == Z_STREAM_END && z->avail_in == 0)
            return MFS_OK;
        if ((status == Z_STREAM_END ? inflateReset(z) : status) != Z_OK)
            return mfs_table_fail(table, 0, "the gzip data is damaged or cut short");
    }
}

static mfs_status pass(mfs_table *table, const void *bytes, size_t size, char *out,
                       size_t *length) {
    z_stream z = {.next_in = bytes, .avail_in = (uInt)size};
    if (inflateInit2(&z, GZIP_WINDOW) != Z_OK)
        return MFS_NO_MEMORY;
    const mfs_status status = inflate_all(table, &z, out, length);
    inflateEnd(&z);
    return status;
}

mfs_status mfs_unpack(mfs_table *table, const void *bytes, size_t size, char **unpacked,
                      size_t *length) {
    if (size > MFS_MAX_UNPACKED)
        return too_large(table);
    MFS_TRY(pass(table, bytes, size, NULL, length));
    *unpacked = malloc(*length + 1);
    return *unpacked ? pass(table, bytes, size, *unpacked, length) : MFS_NO_MEMORY;
}
