#include "body/lsq.h"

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

mfs_status mfs_lsq_factorise(mfs_lsq *lsq, mfs_blocks a, const mfs_points *rows, double damping,
                             mfs_pool *pool) {
    const int64_t n = a.columns, panel = MFS_PANEL * n;
    mfs_pool scratch = {0};
    double *work = MFS_TAKE(&scratch, a.count * panel, double);
    *lsq = (mfs_lsq){a, MFS_TAKE(pool, a.count * n * n, double),
                     MFS_TAKE(pool, a.count * panel, double), rows};
    if (pool->failed || scratch.failed)
        return mfs_release(&scratch, MFS_NO_MEMORY);
#pragma omp parallel for if (a.count > 1 && mfs_may_fork())
    for (int k = 0; k < a.count; k++) {
        double *triangle = lsq->triangle + k * n * n;
        const double mu = damping * weigh(rows, &a, k);
        for (int64_t j = 0; j < n; j++)
            triangle[j * n + j] = mu;
        mfs_stacked_qr(a.rows, a.columns, triangle, mfs_block(&a, k), mfs_length(&a),
                       lsq->panels + k * panel, work + k * panel);
    }
    return mfs_release(&scratch, MFS_OK);
}

mfs_status mfs_lsq_solve(const mfs_lsq *lsq, const mfs_blocks *b, const mfs_blocks *x) {
    const mfs_blocks *a = &lsq->reflectors;
    const int64_t n = a->columns, width = (int64_t)MFS_PANEL * b->columns;
    mfs_pool scratch = {0};
    double *work = MFS_TAKE(&scratch, a->count * width, double);
    if (scratch.failed)
        return mfs_release(&scratch, MFS_NO_MEMORY);
    memset(x->data, 0, (size_t)mfs_length(x) * x->columns * sizeof(double));
#pragma omp parallel for if (a->count > 1 && mfs_may_fork())
    for (int k = 0; k < a->count; k++) {
        weigh(lsq->rows, b, k);
        mfs_stacked_solve(a->rows, a->columns, lsq->triangle + k * n * n, mfs_block(a, k),
                          mfs_length(a), lsq->panels + k * n * MFS_PANEL, b->columns,
                          mfs_block(x, k), mfs_length(x), mfs_block(b, k), mfs_length(b),
                          work + k * width);
    }
    return mfs_release(&scratch, MFS_OK);
}

mfs_status mfs_lsq_dual(const mfs_lsq *lsq, const mfs_blocks *dual) {
    const mfs_blocks *a = &lsq->reflectors;
    const int64_t n = a->columns, room = (n + MFS_PANEL) * n;
    mfs_pool scratch = {0};
    double *work = MFS_TAKE(&scratch, a->count * room, double);
    if (scratch.failed)
        return mfs_release(&scratch, MFS_NO_MEMORY);
#pragma omp parallel for if (a->count > 1 && mfs_may_fork())
    for (int k = 0; k < a->count; k++) {
        mfs_stacked_dual(a->rows, a->columns, lsq->triangle + k * n * n, mfs_block(a, k),
                         mfs_length(a), lsq->panels + k * n * MFS_PANEL, mfs_block(dual, k),
                         mfs_length(dual), work + k * room);
        weigh(lsq->rows, dual, k);
    }
    return mfs_release(&scratch, MFS_OK);
}
