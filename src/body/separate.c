#include "body/separate.h"

#include "adapt/refiner.h"
#include "geometry/beads.h"

/* Beads shrink by this much more, so that they do not touch. */
static const double MARGIN = 1e-6;

/* The sums and the iteration judge the worst bead, and the whole body errs a thousand times less.
 */
static const double AVERAGING = 8;

mfs_status mfs_find_overlap(mfs_separate *b) {
    const mfs_parts *parts = &b->solid->parts;
    mfs_pool pool = {0};
    int32_t *near = MFS_TAKE(&pool, parts->count, int32_t);
    b->overlap = 0;
    for (const mfs_part *own = parts->part; own < parts->part + parts->count && near; own++)
        for (int32_t k = mfs_parts_near(parts, mfs_part_ball(own), near); k-- > 0;) {
            const mfs_part *other = &parts->part[near[k]];
            b->overlap = fmax(b->overlap, own->whole ? 1
                                          : other == own
                                              ? 0
                                              : 1 - v3_norm(v3_sub(*own->corner, *other->corner)) /
                                                        (own->radius + other->radius));
        }
    return mfs_release(&pool, MFS_OK);
}

typedef struct {
    const mfs_separate *beads;
    int degree;
    mfs_scene scene;
    mfs_conditions conditions;
    mfs_refiner refiner;
    mfs_caches caches;
    double *given, *moments;
    mfs_pool pool;
} attempt;

/* The beads move with a rigid field, and are at rest in minus any other. */
static mfs_status pose(attempt *a, int field) {
    const mfs_physics *physics = &a->refiner.job.physics;
    const int64_t n = physics->freedoms;
    a->conditions = (mfs_conditions){.moments = true};
    for (int c = 0; c < 3 && field >= n; c++) {
        const vec3 value = mfs_output_field(physics, field, m3_identity().row[c]);
        a->conditions.field.e[c] = n == 1 ? value.e[0] : 0;
        a->conditions.gradient.row[c] = v3_scale(n == 1 ? 0 : -1, value); /* which is symmetric */
    }
    for (int64_t i = 0; i < a->scene.count; i++)
        for (int k = 0; k < n; k++)
            a->given[n * i + k] =
                field >= n ? 0
                : k >= 3
                    ? k == field
                    : mfs_output_field(physics, field, *a->beads->solid->parts.part[i].corner).e[k];
    return mfs_job_pose(&a->refiner.job, a->given);
}

static mfs_status add_outputs(attempt *a, double *sum) {
    const mfs_job *job = &a->refiner.job;
    mfs_stage *stage = &a->refiner.at.answer;
    const mfs_task task = mfs_stage_task(&a->refiner, stage);
    mfs_solution_release(&stage->solution);
    MFS_TRY(mfs_solution_begin(&stage->solution, &task));
    MFS_TRY(mfs_iterate(&stage->solution, &task, false));
    MFS_TRY(mfs_job_answer(job, stage->solution.outputs, a->given));
    mfs_job_moments(job, stage->solution.outputs, a->moments);
    const int64_t n = job->physics.freedoms, more = job->physics.outputs - n;
    for (int64_t i = 0; i < a->scene.count; i++) {
        double own[MFS_MAX_OUTPUTS] = {0};
        for (int k = 0; k < n + more; k++)
            own[k] = k < n ? a->given[n * i + k] : a->moments[more * i + k - n];
        mfs_shift_outputs(&job->physics, *a->beads->solid->parts.part[i].corner, own);
        for (int k = 0; k < n + more; k++)
            sum[k] += stage->solution.converged ? own[k] : NAN;
    }
    return MFS_OK;
}

static mfs_status answer_for(attempt *a, mfs_equation equation, double (*matrix)[MFS_MAX_OUTPUTS]) {
    const mfs_separate *b = a->beads;
    const mfs_physics physics = mfs_physics_of(equation);
    const double tolerance = fmin(0.1, AVERAGING * b->tolerance);
    mfs_refiner *r = &a->refiner;
    *r = (mfs_refiner){.job = {b->host, &a->conditions, &a->scene,
                               equation == MFS_STOKES ? MFS_RESISTANCE : MFS_CAPACITANCE, physics,
                               1 / physics.green, .error = b->error},
                       .aim = {.wishes = {.tolerance = tolerance, .degree = a->degree},
                               .reused = true,
                               .tied = true},
                       .caches = &a->caches,
                       .choice = {.tolerance = tolerance, .slack = 1}};
    MFS_TRY(pose(a, 0));
    MFS_TRY(mfs_attempt_begin(r, NULL));
    for (int32_t i = 0; i < a->scene.count; i++)
        r->at.modal[i] = true;
    MFS_TRY(mfs_stage_plan(r, &r->at.answer, 0, false));
    MFS_TRY(mfs_stage_check_memory(r, &r->at.answer));
    MFS_TRY(mfs_stage_build(r, &r->at.answer));
    for (int field = 0; field < physics.outputs - (equation == MFS_STOKES); field++) {
        MFS_TRY(pose(a, field));
        MFS_TRY(add_outputs(a, matrix[field]));
    }
    for (int k = 0; k < physics.outputs && equation == MFS_STOKES; k++) /* xx + yy + zz = 0 */
        matrix[11][k] = -matrix[6][k] - matrix[9][k];
    return MFS_OK;
}

static mfs_status answer_both(attempt *a, mfs_answer *answer) {
    const mfs_separate *b = a->beads;
    const int32_t count = b->solid->parts.count;
    mfs_particle *beads = MFS_TAKE(&a->pool, count, mfs_particle);
    a->given = MFS_TAKE(&a->pool, 6 * count, double);
    a->moments = MFS_TAKE(&a->pool, 6 * count, double);
    if (a->pool.failed)
        return MFS_NO_MEMORY;
    for (int32_t i = 0; i < count; i++) {
        beads[i] = mfs_bead_of(&b->solid->parts.part[i]);
        beads[i].size *= 1 - b->overlap - MARGIN;
        beads[i].index = i;
    }
    *answer = (mfs_answer){.doubt = b->overlap + MARGIN};
    MFS_TRY(mfs_scene_sort(&a->scene, &(mfs_domain){0}, beads, count, NEAR_RATIO, b->error));
    mfs_status status = mfs_scene_build(&a->scene, NULL, b->error);
    for (int e = 0; e < 2 && status == MFS_OK; e++) {
        status = answer_for(a, (mfs_equation)e, answer->matrix[e]);
        mfs_refiner_release(&a->refiner);
        mfs_caches_empty(&a->caches);
    }
    return status;
}

/* The count is the square of one more than the degree. */
static mfs_status solve(void *context, double *count, mfs_answer *answer) {
    attempt a = {.beads = context, .degree = (int)ceil(sqrt(*count) - 1.001)};
    *count = pow(a.degree + 1, 2);
    const mfs_status status = answer_both(&a, answer);
    return mfs_release(&a.pool, mfs_release(&a.scene.pool, status));
}

mfs_ladder mfs_separate_ladder(mfs_separate *beads) {
    return (mfs_ladder){beads, solve, MFS_FROM_BELOW, 0, 4, pow(MFS_MAX_DEGREE / 2.0 + 1, 2)};
}
