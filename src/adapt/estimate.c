#include "adapt/estimate.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

/* A finer discretisation is taken to leave at most this share of the error, unless a cap on its
 * level says that convergence is slower. bench/sweep.py holds this against the true error. */
static const double LEFT_BY_A_STEP = 0.6;

/* With corrected pairs, the finer one's error over the difference between the two: at most, on the
 * packings in that sweep. And the least share that a step was seen to leave there. */
static const double MODAL_ERROR = 0.6, LEAST_LEFT_BY_MODES = 0.35;

/* Among few particles, the largest difference is a poorer guide to the largest error. The factor
 * gains this much for a lone pair, and half of it at so many particles. */
static const double FEW_ERROR = 0.4, FEW = 15;

/* The same for a thin particle, whose error falls unevenly with the degree. */
static const double FEW_THIN_ERROR = 3;

/* A tolerance that is advised is this far over the error, since its solve takes other steps. */
static const double ADVICE_MARGIN = 1.3;

static double left_by_step(const mfs_solution *s, int32_t i) {
    const double gain = s->check.limits.shortfall[i];
    /* A capped pair converges at its own slow rate, or else like a low power of the degree. */
    return gain > 0 ? fmax(LEFT_BY_A_STEP, fmin(0.85, exp(-0.7 * gain))) : LEFT_BY_A_STEP;
}

static mfs_status compare_outputs(mfs_solution *s) {
    const int64_t width = s->job.physics.outputs;
    mfs_pool pool = {0};
    double *change = MFS_TAKE(&pool, s->job.scene->count * width, double);
    if (pool.failed)
        return MFS_NO_MEMORY;
    for (int64_t k = s->job.scene->begin * width; k < s->job.scene->end * width; k++)
        change[k] = s->check.outputs[k] - s->answer.outputs[k];
    mfs_job_relative(&s->job, s->check.outputs, NULL, change, s->error);
    return mfs_release(&pool, MFS_OK);
}

/* What no discretisation can mend: a surface that is not quite the one that was meant. */
static double doubt(const mfs_solution *s, int32_t i) {
    return 3 * s->answer.plan.slot[i].response->body->measures.doubt;
}

/* Both stages share a pair's exact fit, which has an estimate of its own. */
static void find_pair_doubts(mfs_solution *s) {
    float *most = memset(s->pair_doubt, 0, (size_t)s->job.scene->count * sizeof *most);
    const mfs_network *net = &s->check.plan.network;
    for (int64_t k = 0; k < 2 * net->count; k++) {
        const int32_t i = net->pair[k / 2].particle[k % 2];
        if (i >= 0)
            most[i] = fmaxf(most[i], (float)net->pair[k / 2].reduced.doubt);
    }
}

static double error_of(const mfs_solution *s, int32_t i) {
    if (!mfs_check_is_judged(s))
        return s->error[i] / (1 - left_by_step(s, i)) + s->carried[i] + doubt(s, i);
    const double few = mfs_is_compact(&s->job.scene->particle[i].form) ? FEW_ERROR : FEW_THIN_ERROR;
    const double factor = MODAL_ERROR + few / (1 + s->job.scene->count / FEW);
    return hypot(factor * s->error[i], s->carried[i]) + doubt(s, i);
}

mfs_status mfs_estimate(mfs_solution *s, const mfs_observer *o, double *finer) {
    const mfs_scene *scene = s->job.scene;
    if (o) {
        MFS_TRY(o->observe(o->context, &s->check, o->values, finer));
        memset(s->error, 0, (size_t)scene->count * sizeof *s->error);
        o->compare(o->context, o->values, finer, s->error);
    } else {
        MFS_TRY(compare_outputs(s));
    }

    find_pair_doubts(s);
    for (int32_t i = scene->begin; i < scene->end; i++)
        s->error[i] = hypotf((float)error_of(s, i), s->pair_doubt[i]);
    MFS_TRY(mfs_scene_share(scene, sizeof *s->error, s->error));
    s->worst = 0;
    for (int32_t i = 0; i < scene->count; i++)
        s->worst = s->error[i] <= s->error[s->worst] ? s->worst : i;
    return MFS_OK;
}

double mfs_error_carried(const mfs_solution *s, int32_t i) {
    const double seen = sqrt(fmax(0, pow(s->error[i], 2) - pow(s->pair_doubt[i], 2)));
    return (seen - doubt(s, i)) * (mfs_check_is_judged(s) ? 1 : left_by_step(s, i));
}

/* What only the rank that owns the worst particle knows of it. */
static double of_worst(const mfs_solution *s, double fact(const mfs_solution *, int32_t)) {
    const mfs_scene *scene = s->job.scene;
    return mfs_team_most(scene->team, mfs_owns(scene, s->worst) ? fact(s, s->worst) : -INFINITY);
}

double mfs_worst_doubt(const mfs_solution *s) {
    return of_worst(s, doubt);
}

static double prospect(const mfs_solution *s, int32_t i) {
    const double gain = s->check.limits.shortfall[i];
    const int steps = mfs_rule_steps_left(&s->check.plan, i);
    if (s->pair_doubt[i] > mfs_goal(s))
        return 0;
    if (s->treatment.corrected)
        return -steps * log(LEAST_LEFT_BY_MODES) + (s->job.observed ? 1 : 0);
    return gain == 0 ? INFINITY : 1.5 * gain * expm1(0.135 * steps) / 0.135 + 2;
}

double mfs_worst_prospect(const mfs_solution *s) {
    return of_worst(s, prospect);
}

/* The neighbour with the least gap over the larger size, or -1. */
static int32_t closest_pair(const mfs_scene *scene, int32_t i, double *gap) {
    int32_t closest = -1;
    *gap = INFINITY;
    for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++) {
        const int32_t other = scene->neighbour[pair].other;
        const double relative = mfs_pair_gap(scene, i, pair) /
                                fmax(scene->particle[i].size, scene->particle[other].size);
        closest = relative < *gap ? other : closest;
        *gap = fmin(*gap, relative);
    }
    return closest;
}

/* Writes where the worst particle is hard, and returns whether that is a gap. */
static bool locate(const mfs_solution *s, double reached, char *where, size_t size) {
    const mfs_scene *scene = s->job.scene;
    double closest[2] = {-1, -1};
    if (mfs_owns(scene, s->worst))
        closest[0] = closest_pair(scene, s->worst, &closest[1]);
    mfs_team_reduce(scene->team, MFS_MOST, closest, 2);
    const mfs_measures measures = mfs_measure(&scene->particle[s->worst].form);
    const bool pair =
        mfs_worst_doubt(s) < reached / 2 && closest[0] >= 0 && closest[1] < 0.3 * measures.rate;
    const int64_t a = scene->particle[s->worst].index,
                  b = pair ? scene->particle[(int32_t)closest[0]].index : a;
    mfs_blame(s->job.error, MFS_MIN(a, b), a != b ? MFS_MAX(a, b) : -1);
    if (!pair)
        snprintf(where, size, "on particle %" PRId64 ", whose shape has an aspect ratio of %.3g",
                 a + 1, 1 / measures.thickness);
    else if (a == b)
        snprintf(where, size, "between particle %" PRId64 " and %s, whose gap is %.2g of its size",
                 a + 1, scene->domain.walled ? "the wall" : "its own image", closest[1]);
    else
        snprintf(where, size,
                 "between particles %" PRId64 " and %" PRId64
                 ", whose gap is %.2g of the larger one's size",
                 MFS_MIN(a, b) + 1, MFS_MAX(a, b) + 1, closest[1]);
    return pair;
}

mfs_status mfs_give_up(const mfs_solution *s, double reached, const char *why) {
    char where[256], advice[128] = "Leave a wider gap, as --shrink-to-gap does";
    const bool pair = locate(s, reached, where, sizeof where);
    const double unit = pow(10, floor(log10(ADVICE_MARGIN * reached))),
                 looser = unit * ceil(ADVICE_MARGIN * reached / unit);
    if (looser <= 0.5)
        snprintf(advice, sizeof advice, "Try %s %g%s", s->job.observed ? "--field-tol" : "--tol",
                 looser, pair ? ", or a wider gap" : "");
    return mfs_fail(s->job.error, MFS_INACCURATE,
                    "the estimated error is %.1e, over the tolerance %g: %s. It is largest %s. %s",
                    reached, mfs_goal(s), why, where, advice);
}
