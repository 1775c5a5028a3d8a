/* Binary arrays: NumPy's .npy, and the .xyzd of Baranau's packing generator. */
#include "format/formats.h"
#include "table/records.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const unsigned char *data;
    char kind; /* f, i or u */
    int bytes;
    bool big_endian;
    int64_t shape[3], stride[3]; /* by frame, particle and column; in elements */
} array;

static double element(const array *a, int64_t index) {
    uint64_t bits = 0;
    for (int k = 0; k < a->bytes; k++)
        bits |= (uint64_t)a->data[index * a->bytes + k]
                << 8 * (a->big_endian ? a->bytes - 1 - k : k);
    if (a->kind != 'f') {
        const bool negative = a->kind == 'i' && bits >> (8 * a->bytes - 1);
        return negative ? -1 - (double)(~bits & UINT64_MAX >> (64 - 8 * a->bytes)) : (double)bits;
    }
    const union {
        uint64_t bits;
        double value;
    } wide = {bits};
    const union {
        uint32_t bits;
        float value;
    } narrow = {(uint32_t)bits};
    return a->bytes == 8 ? wide.value : narrow.value;
}

static mfs_status fill(mfs_table *table, const array *a, const char *names) {
    MFS_TRY(mfs_end_frames(table, a->shape[0]));
    MFS_TRY(mfs_add_listed_columns(table, 0, names));
    if (table->count != a->shape[2])
        return mfs_table_fail(table, 0, "the array has %" PRId64 " columns, and %d are named",
                              a->shape[2], table->count);
    for (int c = 0; c < table->count; c++)
        MFS_TRY(mfs_convert_column(table, table->column[c].name, table->column[c].name, 1, 0));
    const int64_t frame = (table->frame ? table->frame : a->shape[0]) - 1;
    for (int64_t row = 0; row < a->shape[1]; row++) {
        MFS_TRY(mfs_table_add_row(table, 0));
        for (int c = 0; c < table->count; c++) {
            const double value =
                element(a, frame * a->stride[0] + row * a->stride[1] + c * a->stride[2]);
            if (!isfinite(value))
                return mfs_table_fail(table, 0, "%.60s of particle %" PRId64 " is not finite",
                                      table->column[c].name, row + 1);
            table->column[c].number[row] = value;
        }
    }
    return MFS_OK;
}

mfs_status mfs_read_xyzd(mfs_table *table, const unsigned char *bytes, size_t size) {
    enum { RECORD = 4 * sizeof(double) };
    if (size % RECORD != 0)
        return mfs_table_fail(
            table, 0, "its %zu bytes are not whole records of four doubles: x, y, z and diameter",
            size);
    const array a = {bytes, 'f', 8, false, {1, (int64_t)(size / RECORD), 4}, {0, 4, 1}};
    for (int64_t row = 0; row < a.shape[1]; row++)
        if (!(element(&a, 4 * row + 3) > 1e-30 && element(&a, 4 * row + 3) < 1e30))
            return mfs_table_fail(table, 0,
                                  "the diameter of particle %" PRId64 " is %g; the file must be "
                                  "little-endian doubles x, y, z and diameter",
                                  row + 1, element(&a, 4 * row + 3));
    return fill(table, &a, "x,y,z,diameter");
}

bool mfs_is_npy(const unsigned char *bytes, size_t size) {
    return size >= 6 && memcmp(bytes, "\x93NUMPY", 6) == 0;
}

/* What follows a key of the header's dictionary, or "". */
static const char *value_of(const char *header, const char *key) {
    const char *at = strstr(header, key);
    return at ? at + strlen(key) + strspn(at + strlen(key), "'\": ") : "";
}

/* A shape of fewer than three numbers gets ones before it. */
static bool parse_shape(const char *text, int64_t shape[3]) {
    shape[0] = shape[1] = shape[2] = 1;
    if (*text++ != '(')
        return false;
    for (int count = 0; *text != ')'; count++) {
        char *end = NULL;
        const long long extent = strtoll(text, &end, 10);
        if (end == text || count == 3 || extent < 1)
            return false;
        memmove(shape, shape + 1, 2 * sizeof *shape);
        shape[2] = extent;
        text = end + strspn(end, "L, ");
    }
    return true;
}

static mfs_status parse_header(mfs_table *table, const char *header, array *a) {
    const char *type = value_of(header, "descr");
    if (strlen(type) < 4 || !strchr("<>|=", type[0]) || !strchr("fiu", type[1]) ||
        !strchr(type[1] == 'f' ? "48" : "1248", type[2]) || !strchr("'\"", type[3]))
        return mfs_table_fail(table, 0,
                              "the array must hold plain real numbers; save it with astype(float)");
    a->big_endian = type[0] == '>';
    a->kind = type[1];
    a->bytes = type[2] - '0';
    if (!parse_shape(value_of(header, "shape"), a->shape))
        return mfs_table_fail(table, 0,
                              "the array must not be empty, and must have the shape (particles, "
                              "columns) or (frames, particles, columns)");
    return MFS_OK;
}

mfs_status mfs_read_npy(mfs_table *table, const unsigned char *bytes, size_t size) {
    char header[4096];
    const size_t start = size > 12 && bytes[6] == 1 ? 10 : 12;
    const size_t length =
        size > 12
            ? (size_t)element(&(array){.data = bytes + 8, .kind = 'u', .bytes = (int)start - 8}, 0)
            : size;
    if (!mfs_is_npy(bytes, size) || start + length > size)
        return mfs_table_fail(table, 0, "this is not a .npy file, or it is cut short");
    snprintf(header, sizeof header, "%.*s", (int)MFS_MIN(length, sizeof header), bytes + start);
    array a = {.data = bytes + start + length, .bytes = 1};
    MFS_TRY(parse_header(table, header, &a));
    const double declared = (double)a.shape[0] * (double)a.shape[1] * (double)a.shape[2] * a.bytes;
    if (declared != (double)(size - start - length))
        return mfs_table_fail(table, 0, "the array declares %.0f bytes, and the file has %zu",
                              declared, size - start - length);
    const bool fortran = *value_of(header, "fortran_order") == 'T';
    a.stride[0] = fortran ? 1 : a.shape[1] * a.shape[2];
    a.stride[1] = fortran ? a.shape[0] : a.shape[2];
    a.stride[2] = fortran ? a.shape[0] * a.shape[1] : 1;
    if (table->names[0])
        return fill(table, &a, table->names);
    if (a.shape[2] != 3 && a.shape[2] != 4)
        return mfs_table_fail(table, 0,
                              "the array has %" PRId64 " columns; name them, as in --columns "
                              "x,y,z,radius,fz, or transpose it if they are the particles",
                              a.shape[2]);
    if (a.shape[2] == 4)
        mfs_table_warn(table, 0,
                       "the four columns are read as x y z radius; --columns says otherwise");
    return fill(table, &a, a.shape[2] == 3 ? "x,y,z" : "x,y,z,radius");
}
