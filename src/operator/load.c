#include "operator/load.h"

#include "geometry/ellipsoid.h"
#include "problem/drive.h"

#include <string.h>

typedef struct {
    const mfs_job *job;
    const mfs_plan *plan;
    double *driven, *outputs;
} loading;

static mfs_status find_amplitudes(const mfs_job *job, mfs_response *r, int32_t i, mfs_pool *pool,
                                  double *amplitudes) {
    MFS_TRY(mfs_response_open(r));
    const mfs_blocks incoming = mfs_fields_take(pool, &job->physics, &r->fit->collocation, 1),
                     fine = mfs_fields_take(pool, &job->physics, &r->fit->proxy, 1),
                     strengths = mfs_fields_take(pool, &job->physics, &r->modes->level->points, 1);
    MFS_TRY(pool->failed ? MFS_NO_MEMORY
                         : mfs_drive_fold(job, i, &r->fit->collocation, pool, incoming.data));
    MFS_TRY(mfs_response_fit(r, &incoming, NULL, &fine, NULL));
    mfs_multiply_any(&r->out, &fine, 0, &strengths);
    mfs_modes_project(r->modes, &r->modes->dual, &strengths, amplitudes, r->modes->count);
    for (int k = 0; k < r->modes->count; k++)
        amplitudes[k] *= job->unit;
    return MFS_OK;
}

mfs_status mfs_drive_amplitudes(const mfs_job *job, const mfs_plan *plan, int32_t i, mfs_pool *pool,
                                double **amplitudes) {
    mfs_response *r = plan->slot[i].response;
    mfs_pool scratch = {0};
    if (!(*amplitudes = MFS_TAKE(pool, r->modes->count, double)))
        return MFS_NO_MEMORY;
    return mfs_release(&scratch, find_amplitudes(job, r, i, &scratch, *amplitudes));
}

/* The data as the modes see it, from a held body's answer to it. */
static mfs_status take_amplitudes(const mfs_response *r, const mfs_blocks *fine, mfs_pool *pool,
                                  const mfs_blocks *amplitudes) {
    const mfs_blocks strengths = mfs_blocks_take(pool, r->out.count, r->out.rows, fine->columns);
    if (pool->failed)
        return MFS_NO_MEMORY;
    mfs_multiply_any(&r->out, fine, 0, &strengths);
    mfs_blocks_multiply("TN", -1, &r->modes->dual, &strengths, 0, amplitudes);
    return MFS_OK;
}

static mfs_status answer_chunk(const loading *l, const mfs_chunk *chunk, mfs_pool *pool) {
    const mfs_response *r = mfs_chunk_slot(l->plan, chunk, 0)->response;
    const mfs_blocks own = mfs_chunk_unknowns(l->plan, chunk, l->driven);
    if (r->level < 0)
        return mfs_drive_add(l->job, l->plan, chunk, &own);
    const size_t width = (size_t)l->job->physics.outputs;
    const mfs_blocks incoming =
        mfs_fields_take(pool, &l->job->physics, &r->fit->collocation, chunk->count);
    const mfs_blocks strengths =
        mfs_fields_take(pool, &l->job->physics, &r->fit->proxy, chunk->count);
    double outputs[width * chunk->count];
    if (pool->failed)
        return MFS_NO_MEMORY;
    MFS_TRY(mfs_drive_add(l->job, l->plan, chunk, &incoming));
    MFS_TRY(mfs_response_fit(r, &incoming, NULL, &strengths, outputs));
    if (r->modes)
        return take_amplitudes(r, &strengths, pool, &own);
    mfs_multiply_any(&r->out, &strengths, 0, &own);
    for (int k = 0; k < chunk->count; k++)
        memcpy(l->outputs + l->plan->member[chunk->first + k] * width, outputs + k * width,
               width * sizeof(double));
    return MFS_OK;
}

static mfs_status load_chunk(void *context, const mfs_chunk *chunk) {
    mfs_pool pool = {0};
    return mfs_release(&pool, answer_chunk(context, chunk, &pool));
}

/* A link reads its incoming field inside the spheres. So the data is continued inward, as the field
 * of sources outside; its mean is a motion, and is passed on as one. */
typedef struct {
    mfs_points surface, sources;
    mfs_lsq inverse;
} continuation;

static mfs_status continue_inward(const mfs_job *job, const mfs_plan *plan, const continuation *c,
                                  int32_t i, mfs_pool *pool, double *values) {
    const mfs_physics *physics = &job->physics;
    const int count = c->surface.cloud.count, stride = c->surface.cloud.stride;
    const mfs_blocks data = mfs_fields_take(pool, physics, &c->surface, 1),
                     folded = mfs_fields_take(pool, physics, &c->sources, 1);
    double *plain = MFS_TAKE(pool, 4 * stride, double), motion[MFS_MAX_FREEDOMS] = {0};
    vec3 *field = NULL, mean = v3(0, 0, 0);
    MFS_TRY(mfs_drive_on(job, i, &c->surface, pool, &field));
    for (int k = 0; k < count; k++)
        mean = v3_step(mean, 1.0 / count, field[k]);
    for (int k = 0; k < 3 * count; k++)
        plain[k % 3 * stride + k / 3] = (field[k / 3].e[k % 3] - mean.e[k % 3]) / job->unit;
    mfs_fold_add(physics->components, &c->surface, plain, data.data);
    MFS_TRY(mfs_lsq_solve(&c->inverse, &data, &folded));
    mfs_unfold(physics->potentials, &c->sources, folded.data, MFS_DOUBLE, plain);
    v3_store(motion, v3_scale(-job->held[i] / job->unit, mean));
    for (const mfs_half *h = mfs_halves(plan, i); h < mfs_halves(plan, i + 1); h++) {
        const mfs_particle place = mfs_half_place(plan, i, h);
        const mfs_frame frame = mfs_frame_between(&place, &job->scene->particle[i]);
        const mat3 back = m3_transpose(frame.rotation);
        job->host->kernels[MFS_DOUBLE]->pairs(physics->equation, &c->sources.cloud, plain,
                                              &h->spindle->points.cloud, &frame,
                                              values + h->values);
        mfs_turn_freedoms(physics, &back, motion,
                          values + h->values + mfs_spindle_length(physics, h->spindle));
    }
    return MFS_OK;
}

static mfs_status load_links(const mfs_job *job, const mfs_plan *plan, mfs_pool *pool,
                             double *values) {
    const mfs_form sphere = mfs_ellipsoid_form(v3(1, 1, 1));
    int count = 0;
    for (int32_t i = job->scene->begin; i < job->scene->end; i++) {
        const mfs_response *r = plan->slot[i].response;
        const int even = (int)round(r->proxies / pow(mfs_radius_by_area(&r->prototype->form), 2));
        count = MFS_MAX(count, mfs_half_count(plan, i) > 0 ? even : 0);
    }
    if (count == 0)
        return MFS_OK;
    continuation c;
    MFS_TRY(sphere.kind->sample(&sphere, (mfs_sampling){3 * count, 0, false}, pool, &c.surface));
    MFS_TRY(sphere.kind->sample(&sphere,
                                (mfs_sampling){count, expm1(fmin(0.9, 14 / sqrt(count))), false},
                                pool, &c.sources));
    c.sources.cloud.flux = job->physics.equation == MFS_STOKES ? 1 / sqrt(count) : 0;
    const mfs_blocks green =
        mfs_fields_take(pool, &job->physics, &c.surface, job->physics.potentials * c.sources.count);
    if (pool->failed)
        return MFS_NO_MEMORY;
    mfs_green_blocks(&job->physics, &c.surface, &c.sources, &green);
    MFS_TRY(mfs_lsq_factorise(&c.inverse, green, &c.surface, (mfs_damping){1e-10, false}, pool));
    for (int32_t i = job->scene->begin; i < job->scene->end; i++) {
        mfs_pool scratch = {0};
        if (mfs_half_count(plan, i) > 0)
            MFS_TRY(mfs_release(&scratch, continue_inward(job, plan, &c, i, &scratch, values)));
    }
    return MFS_OK;
}

mfs_status mfs_drive_load(const mfs_job *job, const mfs_plan *plan, mfs_pool *pool,
                          mfs_load *load) {
    loading l = {job, plan, MFS_TAKE(pool, plan->unknowns, double),
                 MFS_TAKE(pool, (int64_t)job->scene->count * job->physics.outputs, double)};
    double *on_spindles = MFS_TAKE(pool, plan->spindle_values, double);
    if (pool->failed)
        return MFS_NO_MEMORY;
    mfs_pool scratch = {0};
    if (plan->spindle_values > 0)
        MFS_TRY(mfs_release(&scratch, load_links(job, plan, &scratch, on_spindles)));
    load->driven_links = on_spindles;
    load->driven = l.driven;
    load->driven_outputs = l.outputs;
    MFS_TRY(mfs_plan_open(plan));
    if (!job->conditions->background && !job->conditions->boundary_data)
        return mfs_plan_each_chunk(plan, load_chunk, &l);
    for (int32_t c = 0; c < plan->chunk_count; c++) /* callbacks stay on this thread */
        MFS_TRY(load_chunk(&l, &plan->chunk[c]));
    return MFS_OK;
}
