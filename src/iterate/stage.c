#include "iterate/stage.h"

#include "base/machine.h"
#include "discretise/close_pairs.h"
#include "discretise/drive_load.h"
#include "iterate/constraints.h"
#include "iterate/gmres.h"
#include "iterate/operator.h"
#include "iterate/recall.h"

#include <stdlib.h>
#include <string.h>

enum { SHORTEST_CYCLE = 4, MOST_ITERATIONS = 1000, BOLD_GUESSES = 8, MOST_GUESSES = 200 };

/* The share of a stage's error that one inexact product may add, since a few of them add up. */
static const double RELAXATION = 0.3;

/* A stage of this size lets go of the unknowns before it, which only fields would want again. */
static const double LARGE_BYTES = 1e9;

mfs_status mfs_stage_choose(mfs_stage *stage, const mfs_job *job, mfs_refinement refinement) {
    const int64_t count = job->scene->count;
    *stage = (mfs_stage){.round = refinement.round};
    stage->limits.shortfall = MFS_TAKE(&stage->pool, count, float);
    stage->outputs = MFS_TAKE(&stage->pool, count * job->physics.outputs, double);
    if (stage->pool.failed)
        return MFS_NO_MEMORY;
    MFS_TRY(mfs_plan_begin(&stage->plan, job->scene, &job->physics));
    MFS_TRY(mfs_close_pairs_plan(job, refinement, &stage->plan, &stage->limits));
    /* Without levels the sizes come from the fits, so the rest waits until those are built. */
    return stage->limits.exhausted || job->settings->direct ? MFS_OK
                                                            : mfs_plan_lay_out(&stage->plan);
}

static int64_t own_outputs(const mfs_job *job) {
    return (int64_t)(job->scene->end - job->scene->begin) * job->physics.outputs;
}

static double iteration_bytes(const mfs_stage *stage, const mfs_job *job) {
    return mfs_team_most(job->scene->team,
                         sizeof(float) * (double)(stage->plan.unknowns + own_outputs(job)));
}

double mfs_stage_bytes(const mfs_stage *stage, const mfs_job *job) {
    const mfs_scene *scene = job->scene;
    const mfs_accuracy widest = mfs_rule_widest(
        &stage->plan, mfs_rule_accuracy(job->settings, &stage->plan, stage->round, 1));
    const double each_particle = 2 * sizeof(mfs_particle) + 2 * sizeof(mfs_node) +
                                 2 * sizeof(mfs_slot) + 5.0 * sizeof(double) * job->physics.outputs;
    const double screening = job->any_held ? 1500.0 * (scene->end - scene->begin) : 0;
    const double fixed = each_particle * scene->count + screening +
                         (sizeof(mfs_neighbour) + 2.0) * (double)scene->first[scene->count] +
                         mfs_store_bytes(&job->setup->store) +
                         mfs_product_bytes(&stage->plan, &widest) +
                         mfs_close_pairs_bytes(&stage->plan);
    const double vectors = (6 + 2 * job->driven + SHORTEST_CYCLE) * iteration_bytes(stage, job);
    return mfs_team_most(scene->team, fixed) + vectors;
}

mfs_status mfs_stage_build(mfs_stage *stage, const mfs_job *job) {
    const double start = mfs_seconds();
    const int64_t count = job->setup->store.count, batch = 16 * (int64_t)mfs_thread_count();
    for (int64_t first = 0; first < count; first += batch) {
        MFS_TRY(mfs_tell(job->settings, "setting up", (double)first / (double)count));
        MFS_TRY(mfs_store_build(&job->setup->store, first, MFS_MIN(count, first + batch)));
    }
    MFS_TRY(mfs_close_pairs_build(job, &stage->plan, &stage->pool));
    job->report->setup_seconds += mfs_seconds() - start;
    if (job->settings->direct)
        MFS_TRY(mfs_plan_lay_out(&stage->plan));
    stage->load.given = job->given;
    return job->driven ? mfs_drive_load(job, &stage->plan, &stage->pool, &stage->load) : MFS_OK;
}

typedef struct {
    mfs_stage *stage;
    const mfs_job *job;
    const mfs_screening *screening;
    const mfs_stage *before;
    mfs_operator op;
    mfs_load load; /* as posed */
    double *w, *change, *moved;
    double scale;          /* of the unknowns */
    double loudness;       /* of the solution */
    double reach;          /* see mfs_job_reach */
    double first_residual; /* of the first cycle */
} iteration;

static mfs_status apply(void *context, double residual, double weight, double *w, double *outputs) {
    iteration *it = context;
    const mfs_job *job = it->job;
    const double goal = it->before ? 30 : 10 / job->settings->tolerance;
    MFS_TRY(mfs_tell(job->settings, it->before ? "checking" : "solving",
                     log(it->first_residual / residual) / log(goal)));
    if (it->screening)
        MFS_TRY(mfs_screening_correct(it->screening, &it->stage->plan, NULL, w));
    MFS_TRY(mfs_operator_respond(&it->op, NULL, w, outputs));
    const mfs_plan *plan = &it->stage->plan;
    const vec3 net_load = mfs_operator_net_load(&it->op, outputs);
    if (job->settings->linear) {
        const mfs_accuracy fixed = mfs_rule_for_net_load(plan, it->op.finest, net_load);
        return mfs_operator_apply(&it->op, &fixed, false, outputs, w);
    }
    /* A residual that the caller fixes says nothing of how little a product matters. And modes'
     * strengths cancel, so they do not bear lower levels or orders. */
    const double share = weight * it->op.loudness / it->loudness;
    const double slack =
        job->settings->gmres_tolerance > 0 || plan->degree ? 1 : fmax(1, RELAXATION / share);
    /* Every stage starts from its own exact residual, so later corrections need be no better than
     * the first check's; or than the first stage's, where no narrow gap magnifies their error. */
    const bool touchy = plan->degree || plan->linked || plan->held;
    const int round = job->observed ? it->stage->round : MFS_MIN(it->stage->round, touchy);
    mfs_accuracy accuracy = mfs_rule_accuracy(job->settings, plan, round, slack);
    accuracy.order = MFS_MIN(accuracy.order, it->op.finest.order); /* there is room for no more */
    accuracy.error *=
        it->reach / (job->settings->gmres_tolerance > 0 ? it->scale : weight) * RELAXATION;
    accuracy = mfs_rule_for_net_load(plan, accuracy, net_load);
    accuracy.error = fmin(accuracy.error, mfs_rule_roughest_error(plan) * it->reach / it->scale);
    /* What a finer discretisation adds reaches the outputs only through its own levels. */
    if (residual == it->first_residual)
        accuracy.sending = MFS_FULL;
    return mfs_operator_apply(&it->op, &accuracy, false, outputs, w);
}

static bool enough(void *context, double residual, const double *change, const double *error) {
    const iteration *it = context;
    const mfs_job *job = it->job;
    const double *outputs = it->stage->outputs;
    if (residual <= 1e-15 * it->scale)
        return true;
    if (job->settings->gmres_tolerance > 0 && !it->before)
        return residual <= job->settings->gmres_tolerance *
                               (job->settings->linear ? it->scale : it->first_residual);
    if (!error || residual > it->first_residual / mfs_rule_least_gain(&it->stage->plan))
        return false;
    double moved = INFINITY;
    if (it->before) {
        const int64_t first = (int64_t)job->scene->begin * job->physics.outputs;
        for (int64_t k = first; k < first + own_outputs(job); k++)
            it->moved[k] = outputs[k] + change[k] - it->before->outputs[k];
        moved = mfs_job_relative(job, outputs, change, it->moved, NULL);
    }
    return mfs_job_relative(job, outputs, change, error, NULL) <=
           mfs_rule_iteration_error(job->settings, moved);
}

static mfs_status read_outputs(iteration *it) {
    mfs_stage *stage = it->stage;
    const mfs_job *job = it->job;
    MFS_TRY(mfs_operator_respond(&it->op, &it->load, stage->x, stage->outputs));
    stage->load = it->op.load;
    stage->pushed = job->extras.constrained ? it->op.pushed : job->given;
    stage->gauge = it->op.gauge;
    it->loudness = it->op.loudness;
    it->reach = mfs_job_reach(job, stage->outputs);
    return MFS_OK;
}

/* w <- the residual, at full accuracy. This is the largest product, so its traffic is reported. */
static mfs_status find_residual(iteration *it, int64_t length) {
    const mfs_stage *stage = it->stage;
    mfs_team *team = it->job->scene->team;
#pragma omp parallel for if (length > 20000)
    for (int64_t i = 0; i < length; i++)
        it->w[i] = stage->x[i];
    mfs_accuracy accuracy = it->op.finest;
    accuracy.error *= it->reach;
    accuracy = mfs_rule_for_net_load(&stage->plan, accuracy,
                                     mfs_operator_net_load(&it->op, stage->outputs));
    const double sent = team ? team->sent : 0;
    MFS_TRY(mfs_operator_apply(&it->op, &accuracy, true, stage->outputs, it->w));
    double *traffic = &it->job->report->bytes_per_product;
    *traffic = fmax(*traffic, mfs_team_most(team, team ? team->sent - sent : 0));
#pragma omp parallel for if (length > 20000)
    for (int64_t i = 0; i < length; i++)
        it->w[i] = -it->w[i];
    return MFS_OK;
}

/* x <- x - A x, roughly. The first few reflections between free particles converge fast, and the
 * one accurate residual that follows then does the work of several accurate products. */
static mfs_status reflect(iteration *it) {
    mfs_stage *stage = it->stage;
    MFS_TRY(mfs_tell(it->job->settings, "solving", 0));
    MFS_TRY(read_outputs(it));
    mfs_accuracy accuracy = mfs_rule_reflection_accuracy(it->job->settings, &stage->plan);
    accuracy.error *= it->reach;
#pragma omp parallel for
    for (int64_t i = 0; i < stage->plan.unknowns; i++)
        it->w[i] = stage->x[i];
    MFS_TRY(mfs_operator_apply(&it->op, &accuracy, true, stage->outputs, it->w));
#pragma omp parallel for
    for (int64_t i = 0; i < stage->plan.unknowns; i++)
        stage->x[i] -= it->w[i];
    stage->iterations++;
    return MFS_OK;
}

static int first_reflections(const iteration *it) {
    const mfs_job *job = it->job;
    const bool cold = !it->before && !(job->extras.recall && job->extras.recall->known);
    return cold && !job->any_held && !job->extras.constrained
               ? mfs_rule_reflections(job->settings, &it->stage->plan)
               : 0;
}

static mfs_status run_cycle(iteration *it, const mfs_gmres *gmres, double *gain) {
    mfs_stage *stage = it->stage;
    const int64_t length = gmres->length;
    MFS_TRY(mfs_tell(it->job->settings, it->before ? "checking" : "solving", 0));
    MFS_TRY(find_residual(it, length));
    const double residual = mfs_norm(gmres->team, it->w, length);
    if (it->first_residual == 0)
        it->first_residual = residual;
    it->scale = fmax(mfs_norm(gmres->team, stage->x, length), residual);
    mfs_cycle cycle;
    MFS_TRY(mfs_gmres_cycle(gmres, it->w, it->change, &cycle));
    if (it->screening)
        MFS_TRY(mfs_screening_correct(it->screening, &stage->plan, NULL, it->w));
#pragma omp parallel for if (length > 20000)
    for (int64_t i = 0; i < length; i++)
        stage->x[i] += it->w[i];
    stage->iterations += cycle.iterations;
    stage->converged = cycle.converged && !it->op.stalled;
    *gain = residual / cycle.residual;
    return read_outputs(it);
}

static mfs_status converge(iteration *it) {
    mfs_stage *stage = it->stage;
    const mfs_job *job = it->job;
    const int64_t outputs = (int64_t)job->scene->count * job->physics.outputs;
    mfs_accuracy finest = mfs_rule_accuracy(job->settings, &stage->plan, stage->round, 1);
    finest.error *= !job->settings->linear;
    MFS_TRY(mfs_operator_prepare(&it->op, job, &stage->plan, finest, &stage->pool));
    mfs_pool *pool = &it->op.product.pool;
    const int64_t contacts = job->extras.constraint_count, length = stage->plan.unknowns + contacts;
    it->w = MFS_TAKE(pool, length, double);
    it->change = MFS_TAKE(pool, outputs, double);
    it->moved = MFS_TAKE(pool, outputs, double);
    if (pool->failed)
        return MFS_NO_MEMORY;
    const double bytes = mfs_stage_bytes(stage, job);
    const double spare = fmax(0, 0.8 * job->memory - bytes);
    const double capacity = SHORTEST_CYCLE + spare / iteration_bytes(stage, job);
    const mfs_gmres gmres = {.team = job->scene->team,
                             .length = length,
                             .first_output = (int64_t)job->scene->begin * job->physics.outputs,
                             .output_count = own_outputs(job),
                             .all_outputs = outputs,
                             .capacity = (int)fmin(MFS_GMRES_LONGEST, capacity),
                             .context = it,
                             .apply = apply,
                             .enough = enough};
    job->report->bytes = fmax(job->report->bytes, bytes);
    double *forces = stage->x + stage->plan.unknowns;
    /* A stresslet feels a gap's rate of closing over the gap. */
    const double slack = job->conditions->moments && stage->plan.degree ? 0.002 : 0.1;
    mfs_constraints_load(job, forces, it->op.closed);
    for (int k = first_reflections(it); k > 0; k--)
        MFS_TRY(reflect(it));
    for (int guess = 0; guess < MOST_GUESSES; guess++) {
        MFS_TRY(read_outputs(it));
        double gain = INFINITY;
        const int most = stage->iterations + MOST_ITERATIONS;
        while (!stage->converged && stage->iterations < most && gain > 1.02)
            MFS_TRY(run_cycle(it, &gmres, &gain));
        if (!stage->converged ||
            !mfs_constraints_revise(job, stage->outputs,
                                    slack * job->settings->tolerance * it->reach,
                                    guess >= BOLD_GUESSES, forces, it->op.closed))
            break;
        stage->converged = false;
        it->first_residual = 0;
    }
    mfs_constraints_store(job, forces);
    return MFS_OK;
}

static mfs_status start_from(mfs_stage *stage, const mfs_stage *before) {
    const mfs_scene *scene = stage->plan.scene;
    mfs_pool pool = {0};
    mfs_known *known = MFS_TAKE(&pool, scene->count, mfs_known);
    for (int32_t i = scene->begin; i < scene->end && known; i++)
        known[i] = mfs_known_of(&before->plan, i, before->x);
    return mfs_release(&pool,
                       known ? mfs_plan_interpolate(&stage->plan, known, stage->x) : MFS_NO_MEMORY);
}

/* If nothing is, the answer is zero, which no iteration from elsewhere reaches in a relative sense.
 */
static bool is_stirred(const mfs_job *job) {
    bool any = job->driven;
    for (int64_t k = (int64_t)job->scene->begin * job->physics.modes;
         k < (int64_t)job->scene->end * job->physics.modes; k++)
        any |= job->given[k] != 0;
    return mfs_team_any(job->scene->team, any);
}

mfs_status mfs_stage_solve(mfs_stage *stage, const mfs_job *job, const mfs_screening *screening,
                           mfs_stage *before) {
    if (!(stage->x = calloc((size_t)(stage->plan.unknowns + job->extras.constraint_count + 1),
                            sizeof *stage->x)))
        return MFS_NO_MEMORY;
    if (before)
        MFS_TRY(start_from(stage, before));
    else if (job->extras.recall && job->extras.recall->known && is_stirred(job))
        MFS_TRY(mfs_recall_start(job->extras.recall, job, &stage->plan, stage->x));
    else if (screening)
        MFS_TRY(mfs_screening_correct(screening, &stage->plan, &stage->load, stage->x));
    if (before && !job->observed && !before->plan.degree &&
        mfs_stage_bytes(stage, job) > fmin(0.3 * job->memory, LARGE_BYTES)) {
        free(before->x);
        before->x = NULL;
    }
    iteration it = {
        .stage = stage, .job = job, .screening = screening, .before = before, .load = stage->load};
    return mfs_release(&it.op.product.pool, converge(&it));
}

void mfs_stage_release(mfs_stage *stage) {
    free(stage->x);
    mfs_release(&stage->plan.pool, MFS_OK);
    mfs_release(&stage->pool, MFS_OK);
    *stage = (mfs_stage){0};
}
