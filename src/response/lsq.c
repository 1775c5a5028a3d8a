#include "response/lsq.h"

#include "base/linalg.h"
#include "base/machine.h"

#include <string.h>

/* Applies W to one block, and returns the length of its longest column. */
static double weigh(const mfs_points *rows, const mfs_blocks *m, int block) {
    double root[rows->count], longest = 0;
    for (int i = 0; i < rows->count; i++)
        root[i] = sqrt(rows->weight[i]);
    for (int j = 0; j < m->columns; j++) {
        double *column = mfs_column(m, j) + (ptrdiff_t)block * m->rows, square = 0;
        for (int first = 0; first < m->rows; first += rows->count)
#pragma omp simd reduction(+ : square)
            for (int i = 0; i < rows->count; i++) {
                column[first + i] *= root[i];
                square += column[first + i] * column[first + i];
            }
        longest = MFS_MAX(longest, square);
    }
    return sqrt(longest);
}

static double *triangle_of(const mfs_lsq *lsq, int block) {
    return lsq->triangle + (int64_t)block * lsq->tall.columns * lsq->tall.columns;
}

static void set_diagonal(const mfs_lsq *lsq, int block, double value) {
    const int64_t n = lsq->tall.columns;
    double *triangle = memset(triangle_of(lsq, block), 0, (size_t)(n * n) * sizeof *triangle);
    for (int64_t j = 0; j < n; j++)
        triangle[j * n + j] = value;
}

/* False if rounding has cost some block its definiteness. */
static bool factorise_normal(const mfs_lsq *lsq, const double *mu) {
    const mfs_blocks *a = &lsq->tall;
    int failures = 0;
#pragma omp parallel for reduction(+ : failures) if (a->count > 1 && mfs_may_fork())
    for (int k = 0; k < a->count; k++) {
        set_diagonal(lsq, k, mu[k] * mu[k]);
        mfs_gram_add(a->columns, a->rows, 1, mfs_block(a, k), mfs_length(a), triangle_of(lsq, k),
                     a->columns);
        failures += !mfs_inverse_root(a->columns, triangle_of(lsq, k));
    }
    return failures == 0;
}

static mfs_status factorise_stably(mfs_lsq *lsq, const double *mu, mfs_pool *pool) {
    const mfs_blocks *a = &lsq->tall;
    const int64_t panel = MFS_PANEL * (int64_t)a->columns;
    mfs_pool scratch = {0};
    double *work = MFS_TAKE(&scratch, a->count * panel, double);
    lsq->panels = MFS_TAKE(pool, a->count * panel, double);
    if (pool->failed || scratch.failed)
        return mfs_release(&scratch, MFS_NO_MEMORY);
#pragma omp parallel for if (a->count > 1 && mfs_may_fork())
    for (int k = 0; k < a->count; k++) {
        set_diagonal(lsq, k, mu[k]);
        mfs_stacked_qr(a->rows, a->columns, triangle_of(lsq, k), mfs_block(a, k), mfs_length(a),
                       lsq->panels + k * panel, work + k * panel);
    }
    return mfs_release(&scratch, MFS_OK);
}

mfs_status mfs_lsq_factorise(mfs_lsq *lsq, mfs_blocks a, const mfs_points *rows,
                             mfs_damping damping, mfs_pool *pool) {
    const int64_t entries = (int64_t)a.count * a.columns * a.columns;
    *lsq = (mfs_lsq){a, mfs_take_unset(pool, entries, sizeof(double)), NULL, rows};
    if (pool->failed)
        return MFS_NO_MEMORY;
    double mu[a.count];
#pragma omp parallel for if (a.count > 1 && mfs_may_fork())
    for (int k = 0; k < a.count; k++)
        mu[k] = damping.size * weigh(rows, &a, k);
    return damping.normal && factorise_normal(lsq, mu) ? MFS_OK : factorise_stably(lsq, mu, pool);
}

static void solve_normal(const mfs_lsq *lsq, const mfs_blocks *b, const mfs_blocks *x) {
    const mfs_blocks *a = &lsq->tall;
#pragma omp parallel for if (a->count > 1 && mfs_may_fork())
    for (int k = 0; k < a->count; k++) {
        weigh(lsq->rows, b, k);
        mfs_gemm("TN", a->columns, b->columns, a->rows, 1, mfs_block(a, k), mfs_length(a),
                 mfs_block(b, k), mfs_length(b), 0, mfs_block(x, k), mfs_length(x));
        mfs_apply_inverse("L", a->columns, b->columns, triangle_of(lsq, k), mfs_block(x, k),
                          mfs_length(x));
    }
}

static void dual_normal(const mfs_lsq *lsq, const mfs_blocks *dual) {
    const mfs_blocks *a = &lsq->tall;
    memcpy(dual->data, a->data, (size_t)mfs_length(a) * a->columns * sizeof(double));
#pragma omp parallel for if (a->count > 1 && mfs_may_fork())
    for (int k = 0; k < a->count; k++) {
        mfs_apply_inverse("R", a->rows, a->columns, triangle_of(lsq, k), mfs_block(dual, k),
                          mfs_length(dual));
        weigh(lsq->rows, dual, k);
    }
}

mfs_status mfs_lsq_solve(const mfs_lsq *lsq, const mfs_blocks *b, const mfs_blocks *x) {
    if (!lsq->panels) {
        solve_normal(lsq, b, x);
        return MFS_OK;
    }
    const mfs_blocks *a = &lsq->tall;
    const int64_t n = a->columns, width = (int64_t)MFS_PANEL * b->columns;
    mfs_pool scratch = {0};
    double *work = MFS_TAKE(&scratch, a->count * width, double);
    if (scratch.failed)
        return mfs_release(&scratch, MFS_NO_MEMORY);
    memset(x->data, 0, (size_t)mfs_length(x) * x->columns * sizeof(double));
#pragma omp parallel for if (a->count > 1 && mfs_may_fork())
    for (int k = 0; k < a->count; k++) {
        weigh(lsq->rows, b, k);
        mfs_stacked_solve(a->rows, a->columns, triangle_of(lsq, k), mfs_block(a, k), mfs_length(a),
                          lsq->panels + k * n * MFS_PANEL, b->columns, mfs_block(x, k),
                          mfs_length(x), mfs_block(b, k), mfs_length(b), work + k * width);
    }
    return mfs_release(&scratch, MFS_OK);
}

mfs_status mfs_lsq_dual(const mfs_lsq *lsq, const mfs_blocks *dual) {
    if (!lsq->panels) {
        dual_normal(lsq, dual);
        return MFS_OK;
    }
    const mfs_blocks *a = &lsq->tall;
    const int64_t n = a->columns, room = (n + MFS_PANEL) * n;
    mfs_pool scratch = {0};
    double *work = MFS_TAKE(&scratch, a->count * room, double);
    if (scratch.failed)
        return mfs_release(&scratch, MFS_NO_MEMORY);
#pragma omp parallel for if (a->count > 1 && mfs_may_fork())
    for (int k = 0; k < a->count; k++) {
        mfs_stacked_dual(a->rows, a->columns, triangle_of(lsq, k), mfs_block(a, k), mfs_length(a),
                         lsq->panels + k * n * MFS_PANEL, mfs_block(dual, k), mfs_length(dual),
                         work + k * room);
        weigh(lsq->rows, dual, k);
    }
    return mfs_release(&scratch, MFS_OK);
}
