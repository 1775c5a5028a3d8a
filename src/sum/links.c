#include "sum/links.h"

#include "base/linalg.h"
#include "base/machine.h"

#include <string.h>

mfs_particle mfs_half_place(const mfs_plan *plan, int32_t i, const mfs_half *half) {
    const mfs_particle *own = &plan->scene->particle[i];
    const vec3 toward = v3_sub(mfs_pair_other(plan->scene, half->pair).centre, own->centre);
    const vec3 z = v3_unit(v3_scale(half->spindle->rule.side ? -1 : 1, toward)), x = v3_across(z);
    return (mfs_particle){.centre = own->centre,
                          .rotation = m3_transpose((mat3){{x, v3_cross(z, x), z}}),
                          .size = own->size};
}

double mfs_links_bytes(const mfs_plan *plan) {
    double bytes = 3.0 * sizeof(double) * (double)plan->spindle_values;
    for (int64_t k = 0; k < plan->link_count; k++)
        bytes += mfs_link_bytes(&plan->physics, &plan->link[k]);
    return bytes;
}

mfs_status mfs_links_prepare(mfs_link_state *state, const mfs_plan *plan, mfs_pool *pool) {

    state->values = MFS_TAKE(pool, plan->spindle_values, double);
    state->strengths = MFS_TAKE(pool, plan->spindle_values, double);
    return pool->failed ? MFS_NO_MEMORY : MFS_OK;
}

typedef struct {
    const mfs_link_state *state;
    const mfs_plan *plan;
    const mfs_kernels *kernels;
    const double *given, *driven, *x;
} pass;

static bool has_links(const mfs_plan *plan, const mfs_chunk *chunk) {
    const int32_t i = plan->member[chunk->first];
    return mfs_half_count(plan, i) > 0;
}

/* A half's values, and then what its sphere is given, in the pair's frame. A rigid incoming field
 * is nothing to a free sphere, and to a held one it is a change of its motion. */
static void sample_particle(const pass *p, int32_t i, const mfs_level *level, const double *folded,
                            const double *rigid) {
    const mfs_plan *plan = p->plan;
    const mfs_physics *physics = &plan->physics;
    double plain[physics->components * level->check.cloud.stride], given[MFS_MAX_FREEDOMS];
    mfs_unfold(physics->components, &level->check, folded, p->kernels->precision, plain);
    for (int k = 0; k < physics->freedoms; k++)
        given[k] = (p->given ? p->given[(int64_t)i * physics->freedoms + k] : 0) -
                   plan->slot[i].response->held * rigid[k];
    for (const mfs_half *h = mfs_halves(plan, i); h < mfs_halves(plan, i + 1); h++) {
        const mfs_particle place = mfs_half_place(plan, i, h);
        const mfs_frame frame = mfs_frame_between(&place, &plan->scene->particle[i]);
        const mat3 back = m3_transpose(frame.rotation);
        const int length = mfs_spindle_length(physics, h->spindle);
        double *values = p->state->values + h->values;
        for (int k = 0; k < length; k++)
            values[k] = p->driven ? p->driven[h->values + k] : 0;
        p->kernels->pairs(physics->equation, &level->check.cloud, plain, &h->spindle->points.cloud,
                          &frame, values);
        mfs_turn_freedoms(physics, &back, given, values + length);
        for (int k = length; k < length + physics->freedoms && p->driven; k++)
            values[k] += p->driven[h->values + k];
    }
}

static mfs_status sample_chunk(void *context, const mfs_chunk *chunk) {
    const pass *p = context;
    if (!has_links(p->plan, chunk))
        return MFS_OK;
    const mfs_slot *first = mfs_chunk_slot(p->plan, chunk, 0);
    const mfs_level *level = first->response->prototype->thin[first->top];
    const mfs_blocks x = mfs_chunk_unknowns(p->plan, chunk, p->x);
    mfs_pool pool = {0};
    mfs_blocks sources;
    double rigid[MFS_MAX_FREEDOMS * chunk->count];
    if (mfs_incoming_sources(level, &x, &pool, &sources, rigid) != MFS_OK)
        return mfs_release(&pool, MFS_NO_MEMORY);
#pragma omp parallel for schedule(dynamic) if (chunk->shared && mfs_may_fork())
    for (int k = 0; k < chunk->count; k++)
        sample_particle(p, p->plan->member[chunk->first + k], level, mfs_column(&sources, k),
                        rigid + k * p->plan->physics.freedoms);
    return mfs_release(&pool, MFS_OK);
}

/* Each half's strengths, and then what eta adds to its sphere's answer, in the pair's frame. */
static void apply_link(const pass *p, int64_t index) {
    const mfs_physics *physics = &p->plan->physics;
    const mfs_blocks *matrix = &p->plan->link[index].matrix;
    const int side = matrix->rows, waves = matrix->count;
    double in[2 * waves * side], out[2 * waves * side];
    memset(in, 0, sizeof in);
    mfs_ring_layout layout[2];
    int start[2] = {0};
    for (int s = 0; s < 2; s++) {
        const mfs_half *h = &p->plan->half[p->plan->link_halves[2 * index + s]];
        const mfs_spindle *spindle = h->spindle;
        const double *values = p->state->values + h->values;
        layout[s] = (mfs_ring_layout){&spindle->rings,
                                      spindle->rule.around,
                                      spindle->points.cloud.stride,
                                      physics->potentials,
                                      waves,
                                      2 * side,
                                      side};
        start[s] = s * physics->potentials * layout[0].rings->count;
        mfs_ring_analyse(&layout[s], values, in + start[s]);
        mfs_freedoms_to_extra(physics, values + mfs_spindle_length(physics, spindle), &layout[s],
                              in + side - MFS_PAIR_EXTRA + 2 * s);
    }
    for (int m = 0; m < waves; m++)
        mfs_gemm("NN", side, 2, side, 1, mfs_block(matrix, m), mfs_length(matrix),
                 in + 2 * m * side, side, 0, out + 2 * m * side, side);
    for (int s = p->plan->link[index].rule.wall; s < 2; s++) {
        const mfs_half *h = &p->plan->half[p->plan->link_halves[2 * index + s]];
        double *strengths = p->state->strengths + h->values;
        mfs_ring_synthesise(&layout[s], out + start[s], strengths);
        mfs_extra_to_freedoms(physics, &layout[s], out + side - MFS_PAIR_EXTRA + 2 * s,
                              strengths + mfs_spindle_length(physics, h->spindle));
    }
}

/* Adds a half's answer and moments to its sphere's outputs. */
static void add_outputs(const mfs_link_state *state, const mfs_plan *plan, int32_t i,
                        const mfs_half *h, double *outputs) {
    const mfs_physics *physics = &plan->physics;
    const mfs_points *points = &h->spindle->points;
    const mfs_particle place = mfs_half_place(plan, i, h);
    const mat3 turn = mfs_frame_between(&place, &plan->scene->particle[i]).rotation;
    const double *f = state->strengths + h->values;
    double freedoms[MFS_MAX_FREEDOMS] = {0};
    mfs_turn_freedoms(physics, &turn, f + mfs_spindle_length(physics, h->spindle), freedoms);
    for (int k = 0; k < physics->freedoms; k++)
        outputs[k] += freedoms[k];
    mat3 moment = {0}; /* the sum of strength times position */
    for (int j = 0; j < points->count; j++)
        for (int c = 0; c < physics->components; c++)
            moment.row[c] =
                v3_step(moment.row[c], f[c * points->cloud.stride + j], points->point[j]);
    moment = m3_multiply(physics->components == 3 ? m3_multiply(turn, moment) : moment,
                         m3_transpose(turn));
    const mat3 columns = m3_transpose(moment), unit = m3_identity();
    for (int k = physics->freedoms; k < physics->outputs; k++) /* these fields are linear in x */
        for (int c = 0; c < 3; c++)
            outputs[k] += v3_dot(mfs_output_field(physics, k, unit.row[c]), columns.row[c]);
}

typedef struct {
    const mfs_plan *plan;
    double *values;
} on_spindles;

static mfs_bytes locate_halves(const void *context, int32_t i) {
    const on_spindles *s = context;
    if (mfs_half_count(s->plan, i) == 0)
        return (mfs_bytes){0};
    const mfs_half *first = mfs_halves(s->plan, i), *last = mfs_halves(s->plan, i + 1) - 1;
    const int64_t end =
        last->values + mfs_spindle_length(&s->plan->physics, last->spindle) + MFS_MAX_FREEDOMS;
    return (mfs_bytes){s->values + first->values, (size_t)(end - first->values) * sizeof(double)};
}

/* A link between two ranks is applied by both. */
mfs_status mfs_links_respond(const mfs_link_state *state, const mfs_plan *plan,
                             const mfs_kernels *kernels, const double *given, const double *driven,
                             const double *x, double *outputs) {
    pass p = {state, plan, kernels, given, driven, x};
    const mfs_exchange *halo = &plan->scene->partition.halo;
    MFS_TRY(mfs_plan_each_chunk(plan, sample_chunk, &p));
    MFS_TRY(mfs_exchange_fetch(halo, locate_halves, &(on_spindles){plan, state->values}));
#pragma omp parallel for schedule(dynamic, 4) if (mfs_may_fork())
    for (int64_t k = 0; k < plan->link_count; k++)
        apply_link(&p, k);
#pragma omp parallel for schedule(dynamic, 16) if (mfs_may_fork())
    for (int32_t i = plan->scene->begin; i < plan->scene->end; i++)
        for (const mfs_half *h = mfs_halves(plan, i); h < mfs_halves(plan, i + 1); h++)
            add_outputs(state, plan, i, h, outputs + (int64_t)i * plan->physics.outputs);
    return mfs_exchange_fetch(halo, locate_halves, &(on_spindles){plan, state->strengths});
}

/* Adds the field of an image of one of j's halves, at points of particle i. */
static void send_half(const mfs_link_state *state, const mfs_plan *plan, const mfs_kernels *kernels,
                      const mfs_image *image, int32_t j, const mfs_half *h, int32_t i,
                      const mfs_cloud *targets, double *values) {
    const mfs_particle place = mfs_half_place(plan, j, h);
    const int length = mfs_spindle_length(&plan->physics, h->spindle);
    const double *exact = state->strengths + h->values;
    float rounded[length];
    for (int k = 0; k < length && kernels->precision == MFS_SINGLE; k++)
        rounded[k] = (float)exact[k];
    mfs_image_field(image, kernels, plan->physics.equation, &place, &h->spindle->points.cloud,
                    kernels->precision == MFS_SINGLE ? (const void *)rounded : exact,
                    &plan->scene->particle[i], targets, values);
}

/* The field of a sphere's halves on its check surface, and their load, which is zero if it is free.
 */
static void see_halves(const mfs_link_state *state, const mfs_plan *plan,
                       const mfs_kernels *kernels, int32_t i, const mfs_level *level, double *seen,
                       double *load) {
    const mfs_physics *physics = &plan->physics;
    double values[physics->components * level->check.cloud.stride], outputs[MFS_MAX_OUTPUTS] = {0};
    memset(values, 0, sizeof values);
    for (const mfs_half *h = mfs_halves(plan, i); h < mfs_halves(plan, i + 1); h++) {
        send_half(state, plan, kernels, plan->scene->domain.image, i, h, i, &level->check.cloud,
                  values);
        if (plan->slot[i].response->held)
            add_outputs(state, plan, i, h, outputs);
    }
    mfs_fold_add(physics->components, &level->check, values, seen);
    memcpy(load, outputs, (size_t)physics->freedoms * sizeof *load);
}

mfs_status mfs_links_fold(const mfs_link_state *state, const mfs_plan *plan,
                          const mfs_kernels *kernels, const mfs_chunk *chunk,
                          const mfs_blocks *strengths) {
    if (!has_links(plan, chunk))
        return MFS_OK;
    const mfs_slot *first = mfs_chunk_slot(plan, chunk, 0);
    const mfs_level *level = first->response->prototype->thin[first->top];
    const int freedoms = plan->physics.freedoms, length = mfs_length(strengths),
              count = chunk->count;
    mfs_pool pool = {0};
    const mfs_blocks seen = mfs_fields_take(&pool, &plan->physics, &level->check, count);
    double loads[MFS_MAX_FREEDOMS * count];
    if (pool.failed)
        return MFS_NO_MEMORY;
#pragma omp parallel for schedule(dynamic) if (chunk->shared && mfs_may_fork())
    for (int k = 0; k < count; k++)
        see_halves(state, plan, kernels, plan->member[chunk->first + k], level,
                   mfs_column(&seen, k), loads + k * freedoms);
    /* The net load after the sum must be the load before it, plus that of the halves. */
    mfs_gemm("TN", freedoms, count, length, 1, level->rigid.data, length, strengths->data, length,
             1, loads, freedoms);
    mfs_blocks_multiply("TN", 1, &level->dual, &seen, 1, strengths);
    mfs_gemm("TN", freedoms, count, length, -1, level->rigid.data, length, strengths->data, length,
             1, loads, freedoms);
    mfs_gemm("NN", length, count, freedoms, 1, level->completion.data, length, loads, freedoms, 1,
             strengths->data, length);
    return mfs_release(&pool, MFS_OK);
}

void mfs_links_receive(const mfs_link_state *state, const mfs_plan *plan,
                       const mfs_kernels *kernels, int32_t i, int64_t pair,
                       const mfs_cloud *targets, double *values) {
    const int32_t j = plan->scene->neighbour[pair].other;
    for (const mfs_half *h = mfs_halves(plan, j); h < mfs_halves(plan, j + 1); h++)
        if (h->pair != mfs_reverse(plan->scene, pair))
            send_half(state, plan, kernels, mfs_pair_image(plan->scene, pair), j, h, i, targets,
                      values);
}
