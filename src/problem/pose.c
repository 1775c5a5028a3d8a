/* From the caller's problem to the solver's units and scales. */
#include "problem/job.h"

#include "base/machine.h"
#include "problem/drive.h"

#include <inttypes.h>

/* The share of what stirs the particles below which an answer counts as zero. */
static const double NEGLIGIBLE = 0.01;

static mfs_status take_given(mfs_job *job, int32_t i, const double *given) {
    const mfs_particle *particle = &job->scene->particle[i];
    const int64_t freedoms = job->physics.freedoms;
    double *own = job->given + i * freedoms;
    for (int k = 0; k < freedoms; k++)
        own[k] = given[particle->index * freedoms + k] /
                 mfs_job_freedom_unit(job, particle, !job->held[i], k);
    if (mfs_job_spins(job, i)) {
        job->spin[i] = v3_scale(particle->size * job->scene->unit,
                                v3_load(given + particle->index * freedoms + 3));
        v3_store(own + 3, v3_scale(0, job->spin[i])); /* which is not finite if that is not */
    }
    for (int k = 0; k + 3 <= freedoms; k += 3)
        v3_store(own + k, m3_apply_transposed(&particle->rotation, v3_load(own + k)));
    for (int k = 0; k < freedoms; k++)
        if (!isfinite(own[k]))
            return mfs_fail(mfs_blame(job->error, particle->index, -1), MFS_BAD_INPUT,
                            "what is given for particle %" PRId64
                            " is not finite, or is out of range in these units",
                            particle->index + 1);
    return MFS_OK;
}

/* Raises job->unit to all that acts on particle i, and job->least to the part that disturbs. */
static mfs_status take_scale(mfs_job *job, int32_t i) {
    const mfs_particle *particle = &job->scene->particle[i];
    vec3 mean = v3(0, 0, 0);
    double stir = 0;
    if (job->driven)
        MFS_TRY(mfs_drive_survey(job, i, &mean, &stir));
    for (int k = 0; k < job->physics.freedoms; k++) {
        const double own = job->given[(int64_t)i * job->physics.freedoms + k];
        stir = fmax(stir, fabs(own - (job->held[i] && k < 3 ? mean.e[k] : 0)));
    }
    stir = fmax(stir, mfs_job_spins(job, i) ? v3_norm(job->spin[i]) : 0);
    job->unit = fmax(job->unit, fmax(stir, v3_norm(mean)));
    for (int kind = 0; kind < MFS_KINDS; kind++, stir *= particle->size)
        job->least[kind] = fmax(job->least[kind], stir);
    return MFS_OK;
}

static double memory_limit(const mfs_host *host, const mfs_team *team) {
    return host->memory_limit > 0 ? host->memory_limit
                                  : 0.95 * mfs_machine_bytes() / (team ? team->housemates : 1);
}

/* A box holds no net charge. Any that rounding has left is taken from all the particles alike. */
static void neutralise(mfs_job *job) {
    const mfs_scene *scene = job->scene;
    double mean = 0;
    for (int32_t i = 0; i < scene->count; i++)
        mean += job->given[i] * scene->particle[i].size / scene->count;
    for (int32_t i = 0; i < scene->count; i++)
        job->given[i] -= mean / scene->particle[i].size;
}

mfs_status mfs_job_pose(mfs_job *job, const double *given) {
    const int32_t count = job->scene->count;
    const unsigned char *held = job->conditions->held,
                        *spinning =
                            job->physics.equation == MFS_STOKES ? job->conditions->spinning : NULL;
    if (!job->given) {
        job->held = MFS_TAKE(&job->pool, count, bool);
        job->spins = spinning ? MFS_TAKE(&job->pool, count, bool) : NULL;
        job->spin = spinning ? MFS_TAKE(&job->pool, count, vec3) : NULL;
        job->given = MFS_TAKE(&job->pool, (int64_t)count * job->physics.freedoms, double);
    }
    job->unit = job->least[MFS_MOTIONS] = job->least[MFS_LOADS] = job->least[MFS_MOMENTS] = 0;
    if (job->pool.failed)
        return MFS_NO_MEMORY;
    job->driven = mfs_is_driven(job->conditions, job->physics.equation);
    bool mixed = spinning != NULL;
    for (int32_t i = 0; i < count; i++) {
        job->held[i] = held ? held[job->scene->particle[i].index] != 0
                            : job->problem == MFS_RESISTANCE || job->problem == MFS_CAPACITANCE;
        if (spinning) {
            job->spins[i] = spinning[job->scene->particle[i].index];
            job->held[i] &= !job->spins[i];
        }
        mixed |= job->held[i] != job->held[0];
        job->any_held |= job->held[i];
        MFS_TRY(take_given(job, i, given));
    }
    const bool neutral = mfs_job_is_neutral(job);
    if (neutral && !job->any_held)
        neutralise(job);
    for (int32_t i = job->scene->begin; i < job->scene->end; i++)
        MFS_TRY(take_scale(job, i));
    mfs_team *team = job->scene->team;
    mfs_team_reduce(team, MFS_MOST, job->least, MFS_KINDS);
    job->unit = mfs_team_most(team, job->unit);
    if (job->memory == 0)
        job->memory = -mfs_team_most(team, -memory_limit(job->host, team));
    job->unit = job->unit > 0 ? job->unit : 1;
    for (int64_t i = 0; i < (int64_t)count * job->physics.freedoms; i++)
        job->given[i] /= job->unit;
    for (int32_t i = 0; i < count && spinning; i++)
        job->spin[i] = v3_scale(1 / job->unit, job->spin[i]);
    for (int kind = 0; kind < MFS_KINDS; kind++)
        job->least[kind] = job->driven || mixed || neutral || kind == MFS_MOMENTS
                               ? NEGLIGIBLE * fmax(job->least[kind] / job->unit, 1e-6)
                               : 0;
    return MFS_OK;
}
