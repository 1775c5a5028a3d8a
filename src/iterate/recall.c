#include "iterate/recall.h"

#include <string.h>

void mfs_recall_release(mfs_recall *recall) {
    mfs_release(&recall->pool, MFS_OK);
    *recall = (mfs_recall){0};
}

mfs_status mfs_recall_keep(mfs_recall *recall, const mfs_job *job, const mfs_plan *plan,
                           const double *unknowns, mfs_refinement refinement) {
    mfs_recall_release(recall);
    const int32_t count = job->scene->count;
    mfs_known *known = MFS_TAKE(&recall->pool, count, mfs_known);
    double *x = MFS_TAKE(&recall->pool, unknowns ? plan->unknowns : 0, double);
    recall->steps = MFS_TAKE(&recall->pool, count, uint8_t);
    if (recall->pool.failed)
        return MFS_NO_MEMORY;
    if (unknowns)
        memcpy(x, unknowns, (size_t)plan->unknowns * sizeof *x);
    for (int32_t i = 0; i < count; i++) {
        const int64_t index = job->scene->particle[i].index;
        known[index] =
            unknowns && mfs_owns(job->scene, i) ? mfs_known_of(plan, i, x) : (mfs_known){0};
        recall->steps[index] = refinement.steps[i];
    }
    recall->known = known;
    recall->unit = job->unit;
    recall->round = refinement.round;
    recall->corrected = refinement.corrected;
    return MFS_OK;
}

mfs_status mfs_recall_start(const mfs_recall *recall, const mfs_job *job, const mfs_plan *plan,
                            double *x) {
    mfs_pool pool = {0};
    mfs_known *known = MFS_TAKE(&pool, job->scene->count, mfs_known);
    if (!known)
        return MFS_NO_MEMORY;
    for (int32_t i = 0; i < job->scene->count; i++)
        known[i] = recall->known[job->scene->particle[i].index];
    const mfs_status status = mfs_plan_interpolate(plan, known, x);
    for (int64_t k = 0; k < plan->unknowns; k++)
        x[k] *= recall->unit / job->unit;
    return mfs_release(&pool, status);
}
