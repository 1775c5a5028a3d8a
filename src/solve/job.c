#include "solve/job.h"

#include <inttypes.h>

/* What mode k of a motion or a load is, in the caller's units, when it is 1 on the unit body. */
static double mode_unit(const mfs_job *job, const mfs_particle *particle, bool load, int k) {
    const double size = particle->size * job->scene->unit;
    if (!load)
        return k < 3 ? 1 : 1 / size;
    return job->physics.green * job->settings->medium[job->physics.equation] * size *
           (k < 3 ? 1 : size);
}

mfs_status mfs_job_pose(mfs_job *job, bool held, const double *given) {
    const int64_t count = job->scene->count, modes = job->physics.modes;
    job->held = MFS_TAKE(&job->pool, count, bool);
    job->given = MFS_TAKE(&job->pool, count * modes, double);
    if (job->pool.failed)
        return MFS_NO_MEMORY;
    job->unit = 0;
    for (int64_t i = 0; i < count; i++) {
        const mfs_particle *particle = &job->scene->particle[i];
        double *own = job->given + i * modes;
        job->held[i] = held;
        for (int k = 0; k < modes; k++)
            own[k] = given[particle->index * modes + k] / mode_unit(job, particle, !held, k);
        for (int k = 0; k + 3 <= modes; k += 3)
            v3_store(own + k, m3_apply_transposed(&particle->rotation, v3_load(own + k)));
        for (int k = 0; k < modes; k++) {
            if (!isfinite(own[k]))
                return mfs_fail(mfs_blame(job->error, particle->index, -1), MFS_BAD_INPUT,
                                "what is given for particle %" PRId64
                                " is not finite, or is out of range in these units",
                                particle->index + 1);
            job->unit = fmax(job->unit, fabs(own[k]));
        }
    }
    for (int64_t i = 0; i < count * modes && job->unit > 0; i++)
        job->given[i] /= job->unit;
    return MFS_OK;
}

double mfs_job_loudness(const mfs_job *job, const double *outputs, const double *given) {
    const int64_t modes = job->physics.modes, width = job->physics.outputs;
    double largest = 0;
    for (int64_t i = 0; i < job->scene->count; i++)
        for (int64_t k = 0; k < width; k++) {
            const bool output = job->held[i] || k >= modes;
            const double value = output ? outputs[i * width + k] : given ? given[i * modes + k] : 0;
            largest = MFS_MAX(largest, fabs(value));
        }
    return largest;
}

void mfs_job_weigh(const mfs_job *job, double *outputs) {
    const int modes = job->physics.modes;
#pragma omp parallel for if (job->scene->count > 2000)
    for (int64_t i = 0; i < job->scene->count; i++) {
        const mfs_particle *particle = &job->scene->particle[i];
        double *own = outputs + i * job->physics.outputs;
        for (int k = 0; k + 3 <= modes; k += 3)
            v3_store(own + k, m3_apply(&particle->rotation, v3_load(own + k)));
        for (int k = 0; k < modes && job->held[i]; k++)
            own[k] *= particle->size;
    }
}

double mfs_job_reach(const mfs_job *job, const double *outputs) {
    double largest = 0; /* the largest particle's size is about 1 */
    for (int64_t i = 0; i < job->scene->count; i++)
        for (int k = 0; k < job->physics.modes; k++)
            largest = MFS_MAX(largest, fabs(outputs[i * job->physics.outputs + k]));
    return largest;
}

double mfs_job_relative(const mfs_job *job, const double *outputs, const double *change,
                        const double *error, float *each) {
    const int64_t width = job->physics.outputs;
    double largest = 0, worst = 0;
    for (int64_t i = 0; i < job->scene->count; i++)
        for (int64_t k = i * width; k < i * width + job->physics.modes; k++)
            largest = MFS_MAX(largest, fabs(outputs[k] + (change ? change[k] : 0)));
    for (int64_t i = 0; i < job->scene->count; i++) {
        double own = 0;
        for (int64_t k = i * width; k < i * width + job->physics.modes; k++)
            own = isfinite(error[k]) ? MFS_MAX(own, fabs(error[k])) : INFINITY;
        own = own > 0 ? own / largest : 0;
        worst = own <= worst ? worst : own;
        if (each)
            each[i] = (float)own;
    }
    return worst;
}

mfs_status mfs_job_answer(const mfs_job *job, const double *outputs, double *answer) {
    const int modes = job->physics.modes;
    for (int64_t i = 0; i < job->scene->count; i++) {
        const mfs_particle *particle = &job->scene->particle[i];
        for (int k = 0; k < modes; k++) {
            const double own = outputs[i * job->physics.outputs + k];
            const double value = (job->held[i] ? own / particle->size : own) * job->unit *
                                 mode_unit(job, particle, job->held[i], k);
            if (!isfinite(value))
                return mfs_fail(mfs_blame(job->error, particle->index, -1), MFS_BAD_INPUT,
                                "the answer for particle %" PRId64 " is out of range in these units",
                                particle->index + 1);
            answer[particle->index * modes + k] = value;
        }
    }
    return MFS_OK;
}
