/* VTK's XML formats, with arrays in base64. Each row is a point. The cells are the faces of the
 * particles for surfaces, boxes for a grid, and otherwise the points themselves. */
#include "format/formats.h"
#include "table/columns.h"

#include <inttypes.h>
#include <string.h>

enum { RUN = 3 * 4096 }; /* bytes that are encoded together */

typedef struct {
    FILE *file;
    size_t used;
    unsigned char bytes[RUN + 2 * sizeof(uint64_t)];
} encoder;

/* The first so many bytes; the rest move up. */
static void encode(encoder *e, size_t count) {
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    char text[RUN / 3 * 4], *out = text;
    const size_t missing = (3 - count % 3) % 3;
    memset(e->bytes + count, 0, missing);
    for (const unsigned char *in = e->bytes; in < e->bytes + count; in += 3) {
        const uint32_t group = (uint32_t)in[0] << 16 | (uint32_t)in[1] << 8 | in[2];
        for (int k = 0; k < 4; k++)
            *out++ = digits[group >> (18 - 6 * k) & 63];
    }
    memset(out - missing, '=', missing);
    fwrite(text, 1, (size_t)(out - text), e->file);
    memmove(e->bytes, e->bytes + count, e->used -= count);
}

/* The low `size` bytes, least first. */
static void put(encoder *e, uint64_t bits, int size) {
    unsigned char *next = e->bytes + e->used;
    for (size_t k = 0; k < sizeof bits; k++)
        next[k] = (unsigned char)(bits >> 8 * k);
    e->used += (size_t)size;
    if (e->used >= RUN)
        encode(e, RUN);
}

void mfs_write_xml_text(const char *text, FILE *file) {
    for (const unsigned char *c = (const unsigned char *)text; *c; c++)
        if (strchr("<>&\"'", *c))
            fprintf(file, "&#%d;", *c);
        else
            putc(*c < ' ' ? ' ' : *c, file);
}

static void open_array(encoder *e, const char *type, int size, const char *name, int width,
                       int64_t count) {
    fprintf(e->file, "<DataArray type=\"%s\" Name=\"", type);
    mfs_write_xml_text(*name ? name : "unnamed", e->file);
    if (width > 1)
        fprintf(e->file, "\" NumberOfComponents=\"%d", width);
    fputs("\" format=\"binary\">", e->file);
    put(e, (uint64_t)(count * width * size), 8);
}

static void close_array(encoder *e) {
    encode(e, e->used);
    fputs("</DataArray>\n", e->file);
}

static void write_property(encoder *e, const mfs_property *p, int64_t rows) {
    open_array(e, "Float64", 8, p->name, p->width, rows);
    for (int64_t row = 0; row < rows; row++)
        for (int k = 0; k < p->width; k++) {
            const double value = mfs_property_value(p, k, row);
            uint64_t bits = 0;
            memcpy(&bits, &value, sizeof bits);
            put(e, bits, 8);
        }
    close_array(e);
}

/* Writes all but the positions, which it returns. */
static mfs_property write_point_data(encoder *e, mfs_table *table) {
    mfs_property p, position = {0};
    fputs("<PointData>\n", e->file);
    for (int c = 0; c < table->count; c++) {
        if (!mfs_property_at(table, c, &p))
            continue;
        if (p.text)
            mfs_table_warn(table, 0, "column '%.60s' holds text, and is left out of the VTK file",
                           p.name);
        else if (p.width == 3 && strcmp(p.name, "pos") == 0)
            position = p;
        else
            write_property(e, &p, table->rows);
        if (!p.text && p.width == 4 &&
            !mfs_table_find(table, "quaternion")) /* VTK's glyphs take w first */
            write_property(
                e,
                &(mfs_property){
                    "quaternion", 4, {p.column[3], p.column[0], p.column[1], p.column[2]}, false},
                table->rows);
    }
    fputs("</PointData>\n", e->file);
    return position;
}

enum { VERTEX = 1, POLYGON = 7, QUAD = 9, HEXAHEDRON = 12 };

typedef enum { COUNT, CONNECTIVITY, OFFSETS, TYPES } aspect;

/* One pass over the cells, which writes one aspect of them. */
typedef struct {
    encoder *encoder;
    aspect aspect;
    int64_t cells, corners;
} pass;

static void corner(pass *p, int64_t point) {
    p->corners++;
    if (p->aspect == CONNECTIVITY)
        put(p->encoder, (uint64_t)point, 4);
}

static void end_cell(pass *p, int type) {
    p->cells++;
    if (p->aspect >= OFFSETS)
        put(p->encoder, (uint64_t)(p->aspect == OFFSETS ? p->corners : type),
            p->aspect == OFFSETS ? 4 : 1);
}

static void walk_surface(pass *p, int64_t first, int rings, bool closed) {
    const int64_t around = 2 * (int64_t)rings;
    for (int i = 0; i < rings - !closed; i++)
        for (int j = 0; j < around; j++) {
            for (int k = 0; k < 4; k++)
                corner(p, first + (i + (k == 1 || k == 2)) % rings * around + (j + k / 2) % around);
            end_cell(p, QUAD);
        }
    for (int pole = 0; pole < 2 && !closed; pole++) {
        for (int j = 0; j < around; j++)
            corner(p, first + (pole ? rings * around - 1 - j : j));
        end_cell(p, POLYGON);
    }
}

static void walk_grid(pass *p, const int64_t *n) {
    const bool solid = n[0] > 1 && n[1] > 1 && n[2] > 1;
    const int64_t step[3] = {n[0] > 1 ? 1 : n[0], n[0] > 1 && n[1] > 1 ? n[0] : n[0] * n[1],
                             n[0] * n[1]};
    for (int64_t at = 0; at < n[0] * n[1] * n[2]; at++) {
        if ((n[0] > 1 && at % n[0] == n[0] - 1) || (n[1] > 1 && at / n[0] % n[1] == n[1] - 1) ||
            (n[2] > 1 && at / step[2] == n[2] - 1))
            continue;
        for (int k = 0; k < (solid ? 8 : 4); k++)
            corner(p, at + (k % 4 == 1 || k % 4 == 2) * step[0] + k % 4 / 2 * step[1] +
                          k / 4 * step[2]);
        end_cell(p, solid ? HEXAHEDRON : QUAD);
    }
}

static int grid_dimensions(const mfs_mesh *mesh) {
    return (mesh->grid[0] > 1) + (mesh->grid[1] > 1) + (mesh->grid[2] > 1);
}

/* Whether the cells are more than points. Poly data has no solid cells. */
static bool has_cells(const mfs_mesh *mesh, bool poly) {
    return mesh->rings || grid_dimensions(mesh) == 2 || (grid_dimensions(mesh) == 3 && !poly);
}

static pass walk(encoder *e, const mfs_table *table, bool poly, aspect wanted) {
    const mfs_mesh *mesh = &table->mesh;
    const int64_t each = 2 * (int64_t)mesh->rings * mesh->rings;
    pass p = {e, wanted, 0, 0};
    for (int64_t i = 0; each > 0 && i < table->rows / each; i++)
        walk_surface(&p, i * each, mesh->rings, mesh->closed[i]);
    if (has_cells(mesh, poly) && !mesh->rings)
        walk_grid(&p, mesh->grid);
    for (int64_t row = 0; row < table->rows && !has_cells(mesh, poly); row++) {
        corner(&p, row);
        end_cell(&p, VERTEX);
    }
    return p;
}

static void open_file(FILE *file, const char *type) {
    fprintf(file,
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<VTKFile type=\"%s\" version=\"1.0\" "
            "byte_order=\"LittleEndian\" header_type=\"UInt64\">\n<%s",
            type, type);
}

static mfs_status write_cells(mfs_table *table, FILE *file, bool poly) {
    static const char *const names[] = {[CONNECTIVITY] = "connectivity", "offsets", "types"};
    const char *type = poly ? "PolyData" : "UnstructuredGrid";
    const char *cells = !poly ? "Cells" : has_cells(&table->mesh, poly) ? "Polys" : "Verts";
    encoder e = {.file = file};
    const pass all = walk(&e, table, poly, COUNT);
    open_file(file, type);
    fprintf(file, ">\n<Piece NumberOfPoints=\"%" PRId64 "\" NumberOf%s=\"%" PRId64 "\">\n",
            table->rows, cells, all.cells);
    const mfs_property position = write_point_data(&e, table);
    if (!position.name)
        return mfs_table_fail(table, 0, "a VTK file needs numbers in the columns x, y and z");
    fputs("<Points>\n", file);
    write_property(&e, &position, table->rows);
    fprintf(file, "</Points>\n<%s>\n", cells);
    for (aspect a = CONNECTIVITY; a <= (poly ? OFFSETS : TYPES); a++) {
        open_array(&e, a == TYPES ? "UInt8" : "Int32", a == TYPES ? 1 : 4, names[a], 1,
                   a == CONNECTIVITY ? all.corners : all.cells);
        walk(&e, table, poly, a);
        close_array(&e);
    }
    fprintf(file, "</%s>\n</Piece>\n</%s>\n</VTKFile>\n", cells, type);
    return MFS_OK;
}

mfs_status mfs_write_vtu(mfs_table *table, FILE *file) {
    return write_cells(table, file, false);
}

mfs_status mfs_write_vtp(mfs_table *table, FILE *file) {
    return write_cells(table, file, true);
}

mfs_status mfs_write_vti(mfs_table *table, FILE *file) {
    const mfs_mesh *m = &table->mesh;
    if (!m->grid[0])
        return mfs_table_fail(table, 0, "only a grid can be written as .vti; use .vtu");
    char extent[96];
    snprintf(extent, sizeof extent, "0 %" PRId64 " 0 %" PRId64 " 0 %" PRId64, m->grid[0] - 1,
             m->grid[1] - 1, m->grid[2] - 1);
    open_file(file, "ImageData");
    fprintf(file,
            " WholeExtent=\"%s\" Origin=\"%.17g %.17g %.17g\" Spacing=\"%.17g %.17g "
            "%.17g\">\n<Piece Extent=\"%s\">\n",
            extent, m->low[0], m->low[1], m->low[2], m->spacing[0], m->spacing[1], m->spacing[2],
            extent);
    write_point_data(&(encoder){.file = file}, table);
    fputs("</Piece>\n</ImageData>\n</VTKFile>\n", file);
    return MFS_OK;
}
