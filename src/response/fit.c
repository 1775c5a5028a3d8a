#include "response/fit.h"

#include "base/error.h"
#include "base/linalg.h"

static void scale_blocks(const mfs_blocks *m, double factor) {
    for (int64_t i = 0; i < (int64_t)mfs_length(m) * m->columns; i++)
        m->data[i] *= factor;
}

mfs_status mfs_fit_factorise(mfs_fit *fit, mfs_damping damping) {
    const mfs_physics *physics = &fit->physics;
    mfs_pool *pool = &fit->pool;
    const mfs_blocks s = mfs_green_take(pool, physics, &fit->collocation, &fit->proxy);
    const mfs_blocks k_m = mfs_output_fields(pool, physics, &fit->collocation, physics->freedoms);
    fit->moments = mfs_output_fields(pool, physics, &fit->proxy, physics->outputs);
    fit->forcing = fit->held ? k_m : mfs_fields_take(pool, physics, &fit->collocation, k_m.columns);
    if (pool->failed)
        return MFS_NO_MEMORY;
    const mfs_blocks k_n = mfs_columns(&fit->moments, 0, physics->freedoms);
    fit->completion = mfs_completion(pool, &k_n);
    if (pool->failed)
        return MFS_NO_MEMORY;
    if (!fit->held) {
        /* S (I - L) + L_r = S + (K_M - S lambda_0) K_N^T */
        mfs_blocks_multiply("NN", -1, &s, &fit->completion, 0, &fit->forcing);
        for (int i = 0; i < mfs_length(&k_m) * k_m.columns; i++)
            k_m.data[i] += fit->forcing.data[i];
        for (int k = 0; k < s.count; k++)
            mfs_gemm("NT", s.rows, s.columns, k_n.columns, 1, mfs_block(&k_m, k), mfs_length(&s),
                     mfs_block(&k_n, k), mfs_length(&k_n), 1, mfs_block(&s, k), mfs_length(&s));
    }
    return mfs_lsq_factorise(&fit->inverse, s, &fit->collocation, damping, pool);
}

/* m += fields * given */
static void add_given(const mfs_blocks *fields, const double *given, const mfs_blocks *m) {
    if (given)
        mfs_gemm("NN", mfs_length(m), m->columns, fields->columns, 1, fields->data, mfs_length(m),
                 given, fields->columns, 1, m->data, mfs_length(m));
}

mfs_status mfs_fit_solve(const mfs_fit *fit, const mfs_blocks *incoming, const double *given,
                         const mfs_blocks *strengths, const mfs_blocks *outputs) {
    scale_blocks(incoming, -1);
    add_given(&fit->forcing, given, incoming);
    MFS_TRY(mfs_lsq_solve(&fit->inverse, incoming, strengths));
    if (fit->held) {
        mfs_blocks_multiply("TN", 1, &fit->moments, strengths, 0, outputs);
        return MFS_OK;
    }
    const int freedoms = fit->physics.freedoms;
    const mfs_blocks k_n = mfs_columns(&fit->moments, 0, freedoms);
    mfs_pool scratch = {0};
    const mfs_blocks motion = mfs_blocks_take(&scratch, k_n.count, freedoms, strengths->columns);
    if (scratch.failed)
        return mfs_release(&scratch, MFS_NO_MEMORY);
    mfs_blocks_multiply("TN", -1, &k_n, strengths, 0, &motion);
    mfs_blocks_multiply("NN", 1, &fit->completion, &motion, 1, strengths);
    add_given(&fit->completion, given, strengths);
    mfs_blocks_multiply("TN", 1, &fit->moments, strengths, 0, outputs);
    for (int64_t part = 0; part < (int64_t)motion.count * motion.columns; part++)
        for (int k = 0; k < freedoms; k++)
            outputs->data[part * outputs->rows + k] = motion.data[part * freedoms + k];
    return mfs_release(&scratch, MFS_OK);
}
