#include "solve/detail.h"

#include "solve/drive.h"

#include <string.h>

static mfs_status fit_chunk(const mfs_job *job, const mfs_stage *stage, const mfs_chunk *chunk,
                            mfs_pool *scratch, double **strengths) {
    const mfs_plan *plan = &stage->plan;
    mfs_response *r = mfs_chunk_slot(plan, chunk, 0)->response;
    const mfs_points *proxy = &r->fit->proxy;
    const mfs_blocks x = mfs_chunk_unknowns(plan, chunk, stage->x);
    const mfs_blocks incoming = mfs_fields_take(scratch, &job->physics, &r->fit->collocation, chunk->count);
    const mfs_blocks folded = mfs_fields_take(scratch, &job->physics, proxy, chunk->count);
    if (scratch->failed)
        return MFS_NO_MEMORY;
    if (r->level < 0)
        memcpy(incoming.data, x.data, (size_t)mfs_length(&x) * x.columns * sizeof(double));
    else
        mfs_multiply_any(&r->in, &x, 0, &incoming);
    if (job->driven)
        MFS_TRY(mfs_drive_add(job, plan, chunk, &incoming));
    double given[MFS_MAX_MODES * chunk->count];
    MFS_TRY(mfs_response_fit(r, &incoming, mfs_chunk_given(plan, chunk, &stage->load, given), &folded, NULL));
    for (int k = 0; k < chunk->count; k++)
        mfs_unfold(mfs_width(&job->physics, proxy), proxy, mfs_column(&folded, k), MFS_DOUBLE,
                   strengths[plan->member[chunk->first + k]]);
    return MFS_OK;
}

mfs_status mfs_find_detail(const mfs_job *job, const mfs_stage *stage, const bool *wanted,
                           mfs_pool *pool, double ***result) {
    const mfs_plan *plan = &stage->plan;
    double **strengths = *result = MFS_TAKE(pool, job->scene->count, double *);
    for (int32_t c = 0; c < plan->chunk_count && !pool->failed; c++) {
        const mfs_chunk *chunk = &plan->chunk[c];
        const int32_t *member = plan->member + chunk->first;
        bool any = !wanted;
        for (int k = 0; k < chunk->count && !any; k++)
            any = wanted[member[k]];
        if (!any)
            continue;
        mfs_response *r = plan->slot[*member].response;
        MFS_TRY(mfs_response_open(r));
        for (int k = 0; k < chunk->count; k++)
            strengths[member[k]] =
                MFS_TAKE(pool, mfs_width(&job->physics, &r->fit->proxy) * r->fit->proxy.cloud.stride, double);
        mfs_pool scratch = {0};
        if (!pool->failed)
            MFS_TRY(mfs_release(&scratch, fit_chunk(job, stage, chunk, &scratch, strengths)));
    }
    return pool->failed ? MFS_NO_MEMORY : MFS_OK;
}
