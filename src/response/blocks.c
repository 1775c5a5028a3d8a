#include "response/blocks.h"

#include "base/linalg.h"
#include "base/machine.h"
#include "response/single_layer.h"

#include <string.h>

enum { RUN = 32 };     /* points that are transformed together */
enum { SMALL = 6000 }; /* numbers in a block, up to which it is not worth packing */

mfs_blocks mfs_blocks_take(mfs_pool *pool, int count, int rows, int columns) {
    return (mfs_blocks){count, rows, columns,
                        MFS_TAKE(pool, (int64_t)count * rows * columns, double)};
}

mfs_blocks mfs_fields_take(mfs_pool *pool, const mfs_physics *physics, const mfs_points *points,
                           int columns) {
    return mfs_blocks_take(pool, points->images, mfs_width(physics, points) * points->count,
                           columns);
}

static void multiply_block(const char *ops, double alpha, const mfs_blocks *a, const mfs_blocks *b,
                           double beta, const mfs_blocks *c, int k) {
    const mfs_kernels *kernels[2];
    mfs_kernels_select("auto", kernels);
    const bool transposed = ops[0] == 'T';
    if (kernels[MFS_DOUBLE]->multiply && a->rows * a->columns <= SMALL && ops[1] == 'N' &&
        c->rows % 4 == 0 && (!transposed || b->rows % 4 == 0))
        kernels[MFS_DOUBLE]->multiply(&(mfs_small_product){
            transposed, c->rows, c->columns, b->rows, alpha, beta, mfs_block(a, k), mfs_block(b, k),
            mfs_block(c, k), mfs_length(a), mfs_length(b), mfs_length(c)});
    else
        mfs_gemm(ops, c->rows, c->columns, b->rows, alpha, mfs_block(a, k), mfs_length(a),
                 mfs_block(b, k), mfs_length(b), beta, mfs_block(c, k), mfs_length(c));
}

void mfs_blocks_multiply(const char *ops, double alpha, const mfs_blocks *a, const mfs_blocks *b,
                         double beta, const mfs_blocks *c) {
    const bool large = (double)a->rows * a->columns * (c->columns + 4) > 2e4;
    MFS_SHARED_LOOP(a->count > 1 && large, static,
                    for (int k = 0; k < a->count; k++)
                        multiply_block(ops, alpha, a, b, beta, c, k));
}

void mfs_blocks_transpose(const mfs_blocks *a, const mfs_blocks *t) {
#pragma omp parallel for if (a->count > 1 && a->rows * a->columns > 4000 && mfs_may_fork())
    for (int k = 0; k < a->count; k++)
        for (int first = 0; first < a->columns; first += 8)
            for (int i = 0; i < a->rows; i++)
                for (int j = first; j < MFS_MIN(first + 8, a->columns); j++)
                    mfs_column(t, i)[k * t->rows + j] = mfs_column(a, j)[k * a->rows + i];
}

void mfs_blocks_sum(const mfs_blocks *parts, double *sum) {
    for (int j = 0; j < parts->columns; j++)
        for (int i = 0; i < parts->rows; i++) {
            double total = 0;
            for (int k = 0; k < parts->count; k++)
                total += mfs_column(parts, j)[k * parts->rows + i];
            sum[j * parts->rows + i] = total;
        }
}

/* out[b] = scale * sum over g of (-1)^(bits shared by b and g) in[g], for runs of n numbers. */
static void hadamard(int images, int n, double scale, double *const in[8], double *const out[8]) {
    if (images == 1) {
        for (int i = 0; i < n; i++)
            out[0][i] = scale * in[0][i];
    }
    if (images != 8)
        return;
#pragma omp simd
    for (int i = 0; i < n; i++) {
        const double a0 = in[0][i] + in[1][i], a1 = in[0][i] - in[1][i];
        const double a2 = in[2][i] + in[3][i], a3 = in[2][i] - in[3][i];
        const double a4 = in[4][i] + in[5][i], a5 = in[4][i] - in[5][i];
        const double a6 = in[6][i] + in[7][i], a7 = in[6][i] - in[7][i];
        const double b0 = a0 + a2, b1 = a1 + a3, b2 = a0 - a2, b3 = a1 - a3;
        const double b4 = a4 + a6, b5 = a5 + a7, b6 = a4 - a6, b7 = a5 - a7;
        out[0][i] = scale * (b0 + b4);
        out[1][i] = scale * (b1 + b5);
        out[2][i] = scale * (b2 + b6);
        out[3][i] = scale * (b3 + b7);
        out[4][i] = scale * (b0 - b4);
        out[5][i] = scale * (b1 - b5);
        out[6][i] = scale * (b2 - b6);
        out[7][i] = scale * (b3 - b7);
    }
}

/* A mirror flips the component of a vector that is normal to it, so term k of the transform of
 * component c belongs to this block. */
static int block_of(int components, int images, int k, int c) {
    return components > 1 && images == 8 && c < 3 ? k ^ (1 << c) : k;
}

static double scale_of(const mfs_points *points, int c) {
    return (c == 3 ? points->cloud.flux : 1) / sqrt(points->images);
}

static void turn_vectors(mat3 turn, const mfs_cloud *cloud, double *plain) {
    double *x = plain, *y = x + cloud->stride, *z = y + cloud->stride;
    for (int i = 0; i < cloud->count; i++) {
        const vec3 v = m3_apply(&turn, v3(x[i], y[i], z[i]));
        x[i] = v.e[0];
        y[i] = v.e[1];
        z[i] = v.e[2];
    }
}

void mfs_fold_add(int components, const mfs_points *points, double *plain, double *folded) {
    const ptrdiff_t n = points->count;
    if (points->axes && components > 1)
        turn_vectors(m3_transpose(*points->axes), &points->cloud, plain);
    for (int c = 0; c < components; c++) {
        double *image[8] = {0};
        for (int g = 0; g < points->images; g++)
            image[g] = plain + (ptrdiff_t)c * points->cloud.stride + g * n;
        hadamard(points->images, points->count, scale_of(points, c), image, image);
        for (int k = 0; k < points->images; k++) {
            double *to = folded + (block_of(components, points->images, k, c) * components + c) * n;
            for (int i = 0; i < n; i++)
                to[i] += image[k][i];
        }
    }
}

static void unfold_upright(int components, const mfs_points *points, const double *folded,
                           mfs_precision precision, void *plain) {
    const int n = points->count, images = points->images, stride = points->cloud.stride;
    double run[8][RUN];
    for (int c = 0; c < components; c++) {
        for (int first = 0; first < n; first += RUN) {
            const int width = MFS_MIN(RUN, n - first);
            double *in[8] = {0}, *out[8] = {0};
            for (int k = 0; k < images; k++) {
                const int block = block_of(components, images, k, c);
                in[k] = (double *)folded + (block * components + c) * n + first;
                out[k] =
                    precision == MFS_DOUBLE ? (double *)plain + c * stride + k * n + first : run[k];
            }
            hadamard(images, width, scale_of(points, c), in, out);
            for (int g = 0; g < images && precision == MFS_SINGLE; g++)
                for (int i = 0; i < width; i++)
                    ((float *)plain)[c * stride + g * n + first + i] = (float)run[g][i];
        }
        const size_t size = precision == MFS_DOUBLE ? sizeof(double) : sizeof(float);
        memset((char *)plain + (c * stride + images * n) * size, 0, (stride - images * n) * size);
    }
}

void mfs_unfold(int components, const mfs_points *points, const double *folded,
                mfs_precision precision, void *plain) {
    if (!points->axes || components == 1) {
        unfold_upright(components, points, folded, precision, plain);
        return;
    }
    double exact[components * points->cloud.stride];
    unfold_upright(components, points, folded, MFS_DOUBLE, memset(exact, 0, sizeof exact));
    turn_vectors(*points->axes, &points->cloud, exact);
    mfs_narrow(precision, components * points->cloud.stride, exact, plain);
}

static void green_of_panel(int width, const mfs_points *targets, const mfs_panels *panels,
                           int32_t j, const mfs_blocks *green) {
    for (int i = 0; i < targets->count; i++) {
        mat3 g[8];
        for (int image = 0; image < panels->images; image++)
            g[image] = mfs_panel_field(panels, mfs_mirror(targets->point[i], image), j);
        for (int block = 0; block < panels->images; block++)
            for (int d = 0; d < width; d++)
                for (int c = 0; c < width; c++) {
                    double sum = 0;
                    for (int image = 0; image < panels->images; image++)
                        sum += mfs_folded_entry(&g[image], width, block, image, c, d);
                    mfs_block_column(green, block, d * panels->count + j)[c * targets->count + i] =
                        sum;
                }
    }
}

void mfs_green_blocks(const mfs_physics *physics, const mfs_points *targets,
                      const mfs_points *sources, const mfs_blocks *green) {
    if (sources->panels) {
        MFS_SHARED_LOOP(true, static,
                        for (int32_t j = 0; j < sources->count; j++) green_of_panel(
                            physics->components, targets, sources->panels, j, green));
        return;
    }
    enum { SHARE = 4 }; /* sources that a thread takes */
    const mfs_kernels *kernels[2];
    mfs_kernels_select("auto", kernels);
    const int m = targets->count;
    const ptrdiff_t pitch = mfs_length(green);
#pragma omp parallel for if (sources->count * m > 1000 && mfs_may_fork())
    for (int j = 0; j < sources->count; j += SHARE) {
        const mfs_octant some = {sources->point + j, MFS_MIN(SHARE, sources->count - j),
                                 sources->images, sources->cloud.flux};
        const mfs_layout layout = {mfs_column(green, j),
                                   (ptrdiff_t)physics->components * m,
                                   sources->count * pitch,
                                   pitch,
                                   m,
                                   m,
                                   1};
        kernels[MFS_DOUBLE]->green(physics->equation, &some, &targets->upright, NULL, &layout);
    }
}

mfs_blocks mfs_green_take(mfs_pool *pool, const mfs_physics *physics, const mfs_points *targets,
                          const mfs_points *sources) {
    mfs_blocks green = {targets->images, mfs_width(physics, targets) * targets->count,
                        mfs_width(physics, sources) * sources->count, NULL};
    green.data = mfs_take_unset(pool, (int64_t)mfs_length(&green) * green.columns, sizeof(double));
    if (green.data)
        mfs_green_blocks(physics, targets, sources, &green);
    return green;
}

mfs_blocks mfs_output_fields(mfs_pool *pool, const mfs_physics *physics, const mfs_points *points,
                             int count) {
    const mfs_blocks fields = mfs_fields_take(pool, physics, points, count);
    const int stride = points->cloud.stride;
    double *plain = MFS_TAKE(pool, 4 * stride, double);
    for (int output = 0; output < count && !pool->failed; output++) {
        for (int i = 0; i < points->cloud.count; i++) {
            const vec3 value = mfs_output_field(physics, output, mfs_point(points, i));
            for (int c = 0; c < 3; c++)
                plain[c * stride + i] = value.e[c];
        }
        mfs_fold_add(mfs_width(physics, points), points, plain, mfs_column(&fields, output));
    }
    return fields;
}

mfs_blocks mfs_completion(mfs_pool *pool, const mfs_blocks *rigid) {
    const int k = rigid->columns, n = mfs_length(rigid);
    const mfs_blocks completion = mfs_blocks_take(pool, rigid->count, rigid->rows, k);
    if (pool->failed)
        return completion;
    double gram[MFS_MAX_FREEDOMS * MFS_MAX_FREEDOMS],
        inverse[MFS_MAX_FREEDOMS * MFS_MAX_FREEDOMS] = {0};
    for (int i = 0; i < k; i++)
        inverse[i * k + i] = 1;
    mfs_gemm("TN", k, k, n, 1, rigid->data, n, rigid->data, n, 0, gram, k);
    mfs_solve_positive(k, k, gram, inverse);
    mfs_gemm("NN", n, k, k, 1, rigid->data, n, inverse, k, 0, completion.data, n);
    return completion;
}
