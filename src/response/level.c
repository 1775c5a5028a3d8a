#include "response/level.h"

#include "base/error.h"
#include "base/linalg.h"
#include "base/machine.h"

#include <string.h>

/* One step of Gram-Schmidt in one block: takes column `pivot` out of all, and writes their
 * squared lengths. */
static void eliminate(const mfs_blocks *a, int block, int pivot, double *square) {
    const int m = a->rows, lda = mfs_length(a);
    double *columns = mfs_block(a, block), q[m], length = 0;
    for (int i = 0; i < m; i++) {
        q[i] = pivot < 0 ? 0 : columns[(ptrdiff_t)pivot * lda + i];
        length += q[i] * q[i];
    }
    for (int j = 0; j < a->columns; j++) {
        double *column = columns + (ptrdiff_t)j * lda, along = 0, left = 0;
        if (square[j] < 0)
            continue;
#pragma omp simd reduction(+ : along)
        for (int i = 0; i < m; i++)
            along += q[i] * column[i];
        along = length > 0 ? along / length : 0;
#pragma omp simd reduction(+ : left)
        for (int i = 0; i < m; i++) {
            column[i] -= along * q[i];
            left += column[i] * column[i];
        }
        square[j] = j == pivot ? -1 : left;
    }
}

/* Trims the form's grid to the count by pivoted QR of the Laplace kernel, a set of mirror images at
 * a time. Picking from a much finer grid measures no better than the regular one. */
static mfs_status choose_points(mfs_level *level, const mfs_points *candidates, int count) {
    const mfs_physics laplace = mfs_physics_of(MFS_LAPLACE);
    const int n = candidates->count, images = candidates->images;
    mfs_pool scratch = {0};
    const mfs_blocks a = mfs_green_take(&scratch, &laplace, &level->check, candidates);
    double *square = MFS_TAKE(&scratch, images * n, double);
    if (scratch.failed || mfs_points_begin(&level->points, count, images, &level->pool))
        return mfs_release(&scratch, MFS_NO_MEMORY);
    level->points.axes = candidates->axes;
    for (int chosen = 0, pivot = -1; chosen < count; chosen++) {
#pragma omp parallel for if (images > 1 && n > 40 && mfs_may_fork())
        for (int k = 0; k < images; k++)
            eliminate(&a, k, pivot, square + k * n);
        double best = -1;
        for (int j = 0; j < n; j++) {
            double score = 0;
            for (int k = 0; k < images; k++)
                score += square[k * n + j];
            pivot = score > best ? j : pivot;
            best = fmax(best, score);
        }
        level->points.point[chosen] = candidates->point[pivot];
    }
    return mfs_release(&scratch, mfs_points_finish(&level->points, &level->pool));
}

static mfs_status find_dual(mfs_level *level, mfs_damping damping, mfs_pool *pool) {
    const mfs_physics *physics = &level->physics;
    mfs_pool scratch = {0};
    const mfs_blocks green = mfs_green_take(&scratch, physics, &level->check, &level->points);
    level->dual = mfs_fields_take(pool, physics, &level->check, level->rigid.rows);
    if (pool->failed || scratch.failed)
        return mfs_release(&scratch, MFS_NO_MEMORY);
    mfs_lsq inverse;
    const mfs_status status = mfs_lsq_factorise(&inverse, green, &level->check, damping, &scratch);
    return mfs_release(&scratch, status != MFS_OK ? status : mfs_lsq_dual(&inverse, &level->dual));
}

mfs_status mfs_level_build(mfs_level *level, const mfs_physics *physics, const mfs_form *form,
                           mfs_level_rule rule) {
    mfs_pool *pool = &level->pool;
    level->physics = *physics;
    mfs_points candidates;
    MFS_TRY(form->kind->sample(form, (mfs_sampling){rule.count, -rule.depth, false}, pool,
                               &candidates));
    MFS_TRY(form->kind->sample(form, (mfs_sampling){rule.checks, rule.reach, false}, pool,
                               &level->check));
    MFS_TRY(choose_points(level, &candidates, rule.count / candidates.images));
    level->points.cloud.flux = physics->equation == MFS_STOKES ? 1 / sqrt(rule.count) : 0;
    level->rigid = mfs_output_fields(pool, physics, &level->points, physics->freedoms);
    level->completion = mfs_completion(pool, &level->rigid);
    return pool->failed ? MFS_NO_MEMORY : find_dual(level, rule.damping, pool);
}

mfs_status mfs_level_thin(mfs_level *level, const mfs_form *form, mfs_level_rule rule,
                          mfs_level *thin) {
    *thin = *level;
    thin->pool = (mfs_pool){0};
    MFS_TRY(form->kind->sample(form, (mfs_sampling){rule.checks, rule.reach, false}, &level->pool,
                               &thin->check));
    return find_dual(thin, rule.damping, &level->pool);
}

void mfs_level_match(const mfs_level *level, const mfs_blocks *seen, const mfs_blocks *loads,
                     const mfs_blocks *strengths) {
    mfs_blocks_multiply("TN", 1, &level->dual, seen, 0, strengths);
    mfs_blocks_multiply("TN", -1, &level->rigid, strengths, 1, loads);
    mfs_blocks_multiply("NN", 1, &level->completion, loads, 1, strengths);
}

mfs_status mfs_level_transfer(const mfs_level *level, const mfs_points *from, mfs_pool *pool,
                              mfs_blocks *transfer) {
    const mfs_physics *physics = &level->physics;
    const int n = mfs_width(physics, from) * from->count;
    mfs_pool scratch = {0};
    *transfer = mfs_blocks_take(pool, level->rigid.count, level->rigid.rows, n);
    const mfs_blocks green = mfs_green_take(&scratch, physics, &level->check, from);
    const mfs_blocks rigid = mfs_output_fields(&scratch, physics, from, physics->freedoms);
    const mfs_blocks loads = mfs_blocks_take(&scratch, from->images, physics->freedoms, n);
    if (pool->failed || scratch.failed)
        return mfs_release(&scratch, MFS_NO_MEMORY);
    mfs_blocks_transpose(&rigid, &loads);
    mfs_level_match(level, &green, &loads, transfer);
    return mfs_release(&scratch, MFS_OK);
}

mfs_status mfs_level_interpolation(const mfs_level *level, const mfs_points *to,
                                   const mfs_blocks *fields) {
    mfs_pool scratch = {0};
    mfs_blocks c;
    const mfs_status status = mfs_level_transfer(level, to, &scratch, &c);
    if (status == MFS_OK)
        mfs_blocks_transpose(&c, fields);
    return mfs_release(&scratch, status);
}

mfs_status mfs_incoming_sources(const mfs_level *level, const mfs_blocks *x, mfs_pool *pool,
                                mfs_blocks *sources, double *rigid) {
    const int length = mfs_length(x), freedoms = level->rigid.columns;
    const mfs_blocks rest = mfs_blocks_take(pool, x->count, x->rows, x->columns);
    *sources = mfs_fields_take(pool, &level->physics, &level->check, x->columns);
    if (pool->failed)
        return MFS_NO_MEMORY;
    memcpy(rest.data, x->data, (size_t)length * x->columns * sizeof(double));
    mfs_gemm("TN", freedoms, x->columns, length, 1, level->completion.data, length, x->data, length,
             0, rigid, freedoms);
    mfs_gemm("NN", length, x->columns, freedoms, -1, level->rigid.data, length, rigid, freedoms, 1,
             rest.data, length);
    mfs_blocks_multiply("NN", 1, &level->dual, &rest, 0, sources);
    return MFS_OK;
}

mfs_status mfs_level_interpolate(const mfs_level *level, const mfs_points *to, const mfs_blocks *x,
                                 const mfs_blocks *fields) {
    const mfs_physics *physics = &level->physics;
    mfs_pool scratch = {0};
    const mfs_blocks green = mfs_green_take(&scratch, physics, &level->check, to);
    const mfs_blocks rigid = mfs_output_fields(&scratch, physics, to, physics->freedoms);
    double *motion = MFS_TAKE(&scratch, physics->freedoms * x->columns, double);
    mfs_blocks sources;
    if (mfs_incoming_sources(level, x, &scratch, &sources, motion) != MFS_OK)
        return mfs_release(&scratch, MFS_NO_MEMORY);
    mfs_blocks_multiply("TN", 1, &green, &sources, 0, fields);
    mfs_gemm("NN", mfs_length(fields), x->columns, physics->freedoms, 1, rigid.data,
             mfs_length(&rigid), motion, physics->freedoms, 1, fields->data, mfs_length(fields));
    return mfs_release(&scratch, MFS_OK);
}

mfs_status mfs_level_compress(const mfs_level *level, const mfs_points *from,
                              const mfs_blocks *strengths, const mfs_blocks *compressed) {
    const mfs_physics *physics = &level->physics;
    mfs_pool scratch = {0};
    const mfs_blocks green = mfs_green_take(&scratch, physics, &level->check, from);
    const mfs_blocks seen = mfs_fields_take(&scratch, physics, &level->check, strengths->columns);
    const mfs_blocks rigid = mfs_output_fields(&scratch, physics, from, physics->freedoms);
    const mfs_blocks loads =
        mfs_blocks_take(&scratch, from->images, physics->freedoms, seen.columns);
    if (scratch.failed)
        return mfs_release(&scratch, MFS_NO_MEMORY);
    mfs_blocks_multiply("NN", 1, &green, strengths, 0, &seen);
    mfs_blocks_multiply("TN", 1, &rigid, strengths, 0, &loads);
    mfs_level_match(level, &seen, &loads, compressed);
    return mfs_release(&scratch, MFS_OK);
}

mfs_status mfs_level_unmirror(const mfs_level *level, mfs_pool *pool, mfs_level *result) {
    const int components = level->physics.components, length = mfs_length(&level->rigid);
    const mfs_blocks *dual = &level->dual;
    *result = *level;
    result->rigid = mfs_as_one_block(&level->rigid);
    result->completion = mfs_as_one_block(&level->completion);
    MFS_TRY(mfs_points_unmirror(&level->check, pool, &result->check));
    result->dual = mfs_fields_take(pool, &level->physics, &result->check, length);
    double *folded = MFS_TAKE(pool, mfs_length(dual), double);
    double *plain = MFS_TAKE(pool, components * level->check.cloud.stride, double);
    for (int j = 0; j < length && !pool->failed; j++) {
        const int first = j / dual->columns * dual->rows;
        for (int i = 0; i < mfs_length(dual); i++)
            folded[i] =
                i >= first && i < first + dual->rows ? mfs_column(dual, j % dual->columns)[i] : 0;
        mfs_unfold(components, &level->check, folded, MFS_DOUBLE, plain);
        mfs_fold_add(components, &result->check, plain, mfs_column(&result->dual, j));
    }
    return pool->failed ? MFS_NO_MEMORY : MFS_OK;
}
