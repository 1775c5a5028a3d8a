#include "adapt/estimate.h"

#include "base/linalg.h"
#include "iterate/system.h"
#include "policy/echo.h"
#include "policy/rules.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

/* A tolerance that is advised is this far over the error, since its solve takes other steps. */
static const double ADVICE_MARGIN = 1.3;

/* An echo is found from a solution's loads, so it wavers by this much from one degree to the next.
 */
static const double ECHO_MARGIN = 1.25;

/* The error of a rough form falls more slowly, and in steps. */
static const double ROUGH_CAUTION = 1.5;

static bool is_crowd(const mfs_refiner *r) {
    return mfs_check_is_judged(r) && !r->at.answer.op.plan.recipe.modal;
}

/* The share of the answer's error that the check has too. */
static double left_by_step(const mfs_refiner *r, int32_t i) {
    const double gain = r->at.check.limits.shortfall[i];
    if (r->at.modal[i] && !r->observed)
        return MODAL_ERROR / (2 + MODAL_ERROR);
    /* A capped pair converges at its own slow rate, or else like a low power of the degree. */
    if (gain > 0)
        return fmax(LEFT_BY_A_STEP, fmin(0.85, exp(-0.7 * gain)));
    return is_crowd(r) && !r->observed ? LEFT_IN_A_CROWD : LEFT_BY_A_STEP;
}

static double add_contact_stress(const mfs_refiner *r, const mfs_stage *stage, double sign,
                                 double *moments) {
    return r->contacts && stage->solution.x
               ? mfs_constraints_add_stress(&r->job, r->contacts,
                                            stage->solution.x + mfs_system_length(&stage->op), sign,
                                            moments)
               : 0;
}

/* The change in the whole stress, over the sum of the sizes of its terms. A narrow gap leaves it in
 * doubt how much of a load the contact bears and how much the fluid, but not their sum. */
static double change_of_stress(const mfs_refiner *r, const double *change) {
    const mfs_job *job = &r->job;
    const double *outputs = r->at.check.solution.outputs;
    const int64_t n = job->physics.freedoms, width = job->physics.outputs;
    double sums[MFS_MAX_OUTPUTS] = {0}, most = 0;
    add_contact_stress(r, &r->at.answer, -1, sums + n);
    sums[0] = add_contact_stress(r, &r->at.check, 1, sums + n);
    for (int64_t i = job->scene->begin; i < job->scene->end; i++) {
        double size = job->least[MFS_MOMENTS];
        for (int64_t k = n; k < width; k++) {
            sums[k] += change[i * width + k];
            size = fmax(size, fabs(outputs[i * width + k]));
        }
        sums[0] += size;
    }
    mfs_team_reduce(job->scene->team, MFS_SUM, sums, width);
    for (int64_t k = n; k < width; k++)
        most = fmax(most, fabs(sums[k]) / sums[0]);
    return most;
}

static mfs_status compare_outputs(mfs_refiner *r) {
    const int64_t width = r->job.physics.outputs;
    mfs_pool pool = {0};
    double *change = MFS_TAKE(&pool, r->job.scene->count * width, double);
    if (pool.failed)
        return MFS_NO_MEMORY;
    for (int64_t k = r->job.scene->begin * width; k < r->job.scene->end * width; k++)
        change[k] = r->at.check.solution.outputs[k] - r->at.answer.solution.outputs[k];
    mfs_job_relative(&r->job, r->at.check.solution.outputs, NULL, change, r->at.error);
    const double stress = r->job.conditions->stress ? change_of_stress(r, change) : 0;
    for (int32_t i = r->job.scene->begin; i < r->job.scene->end; i++)
        r->at.error[i] = fmaxf(r->at.error[i], (float)stress);
    return mfs_release(&pool, MFS_OK);
}

/* What no discretisation can mend: a surface that is not quite the one that was meant. */
static double doubt(const mfs_refiner *r, int32_t i) {
    return 3 * r->job.scene->particle[i].form.measures.doubt;
}

/* A fit's error has a size in the norm of the energy. A motion shows that over the root of the
 * least resistance, and the load of a held particle times the root of the one that bears it. */
static void add_doubt(const mfs_job *job, const mfs_defect *d, const mfs_fit_facts *facts,
                      double size, double *error) {
    const int64_t n = job->physics.freedoms, width = job->physics.outputs;
    const bool fixed =
        job->held[d->particle[1]] && (d->particle[0] < 0 || job->held[d->particle[0]]);
    const double load = size * d->size * sqrt(fixed ? facts->stiffest : facts->softest),
                 shown =
                     fixed || job->physics.equation == MFS_LAPLACE ? 1 : 1 / MFS_SHOWN_BY_MOTION;
    for (int side = d->particle[0] < 0; side < 2; side++) {
        const int32_t i = d->particle[side];
        double *own = error + i * width;
        own[0] = hypot(own[0], job->held[i] ? shown * load : size / sqrt(facts->softest));
        own[n] = hypot(own[n], load * job->scene->particle[i].size);
    }
}

/* Both stages may share a pair's exact fit, which has an estimate of its own. */
static void add_doubts(const mfs_job *job, const mfs_stage *stage, double *error) {
    const mfs_operator *op = &stage->op;
    for (const mfs_defect *d = op->defects; d < op->defects + op->defect_count; d++) {
        if (d->facts < 0 || !mfs_owns(job->scene, d->particle[1]))
            continue;
        const mfs_fit_facts *facts = &op->facts[d->facts];
        if (isfinite(facts->doubt))
            add_doubt(job, d, facts,
                      mfs_defect_doubt(&job->physics, d, facts, &stage->solution.pairs), error);
        else
            error[(int64_t)d->particle[1] * job->physics.outputs] = stage->solution.reach;
    }
}

/* What particle i fails to reflect from one of its neighbours to another. Returns the load that
 * this makes on the latter. */
static double add_echo(const mfs_job *job, const mfs_stage *stage, int32_t i, int64_t from,
                       int64_t to, double *error) {
    const mfs_scene *scene = job->scene;
    const int64_t width = job->physics.outputs, net = job->physics.components,
                  j = scene->neighbour[to].other;
    const mfs_perch source = mfs_perch_of(scene, i, from), target = mfs_perch_of(scene, i, to);
    const mfs_echo echo =
        mfs_echo_of(&scene->particle[i], stage->op.plan.recipe.basis[i].degree, &source, &target);
    const double *sent = stage->solution.pairs.sent + scene->neighbour[from].other * width,
                 size = scene->particle[j].size;
    const double field =
        echo.field * (sqrt(mfs_dot(net, sent, sent)) +
                      echo.wavenumber * sqrt(mfs_dot(width - net, sent + net, sent + net)));
    double *own = error + j * width, *moment = own + job->physics.freedoms;
    *own = hypot(*own, job->held[j] ? field * size : field);
    *moment = hypot(*moment, field * echo.wavenumber * size * size * size);
    return job->held[j] * field * size;
}

/* The root mean square on particle i of the incoming field in the upper half of its modes. Near
 * contact that falls slowly with the degree, so it stands for what lies past them. A mode's energy
 * is about its degree times its mean square. */
static double roughness_of(const mfs_stage *stage, int32_t i) {
    const mfs_slot *slot = &stage->op.plan.slot[i];
    const mfs_modes *modes = slot->response->modes;
    double energy = 0;
    for (ptrdiff_t b = 0; modes && b < modes->padded.count; b++) {
        const int count = modes->first[b + 1] - modes->first[b];
        const double *upper =
            stage->solution.x + slot->unknowns + b * modes->padded.rows + count / 2;
        energy += mfs_dot(count - count / 2, upper, upper) / modes->degree;
    }
    return sqrt(energy);
}

/* A neighbour too small to average over that roughness feels it. */
static void add_roughness(const mfs_job *job, const mfs_stage *stage, int32_t i, int64_t to,
                          double roughness, double *error) {
    const int64_t j = job->scene->neighbour[to].other;
    const double field =
        ROUGHNESS_FELT * roughness *
        pow(mfs_perch_of(job->scene, i, to).ratio, stage->op.plan.recipe.basis[i].degree + 2);
    double *own = error + j * job->physics.outputs;
    *own = hypot(*own, job->held[j] ? field * job->scene->particle[j].size : field);
}

static void add_echoes(const mfs_job *job, const mfs_stage *stage, double *error) {
    const mfs_scene *scene = job->scene;
    const mfs_pairing *pairing = stage->op.plan.recipe.pairing;
    for (int32_t i = scene->begin; i < scene->end; i++) {
        const double roughness = roughness_of(stage, i);
        double borne = 0; /* their loads come back on it, and all alike */
        for (int64_t to = scene->first[i]; to < scene->first[i + 1]; to++) {
            if (pairing[to].treatment != MFS_CORRECTED)
                continue;
            int others = 0;
            for (int64_t from = scene->first[i]; from < scene->first[i + 1]; from++)
                if (from != to && pairing[from].treatment == MFS_CORRECTED) {
                    borne += add_echo(job, stage, i, from, to, error);
                    others++;
                }
            add_roughness(job, stage, i, to, others ? roughness : 0, error);
        }
        double *own = error + (int64_t)i * job->physics.outputs;
        *own = hypot(*own, job->held[i] ? borne : borne / scene->particle[i].size);
    }
}

/* Between held surfaces, the roughness that another contact leaves is a false squeeze. Its sign
 * turns with the degree times the angle between the two, so even three degrees may agree. */
static void add_squeezes(const mfs_job *job, const mfs_stage *stage, double *error) {
    const mfs_scene *scene = job->scene;
    const mfs_recipe *recipe = &stage->op.plan.recipe;
    for (int32_t i = scene->begin; i < scene->end && recipe->stiff; i++) {
        double rate = INFINITY;
        int contacts = 0;
        for (int64_t pair = scene->first[i]; pair < scene->first[i + 1] && job->held[i]; pair++) {
            const bool corrected = recipe->pairing[pair].treatment == MFS_CORRECTED;
            contacts += corrected;
            if (corrected && job->held[scene->neighbour[pair].other])
                rate = fmin(rate, mfs_pair_rate(scene, i, pair));
        }
        double *own = error + (int64_t)i * job->physics.outputs;
        if (contacts > 1)
            *own = hypot(*own, ROUGHNESS_SQUEEZED * exp(-rate * recipe->basis[i].degree) *
                                   roughness_of(stage, i) * scene->particle[i].size);
    }
}

/* Among many errors, the largest difference between two degrees is no accident. */
static void add_echoes_among_few(const mfs_job *job, const mfs_stage *stage, double *error) {
    add_echoes(job, stage, error);
    add_squeezes(job, stage, error);
}

/* Each particle's relative error from one kind of thing that corrected pairs leave out. Its parts
 * add in squares. */
static mfs_status find_left_out(const mfs_refiner *r, const mfs_stage *stage,
                                void add(const mfs_job *, const mfs_stage *, double *),
                                float *each) {
    const mfs_job *job = &r->job;

    const int64_t length = (int64_t)job->scene->count * job->physics.outputs;
    memset(each, 0, (size_t)job->scene->count * sizeof *each);
    if (stage->op.network.count == 0)
        return MFS_OK;
    mfs_pool pool = {0};
    double *error = MFS_TAKE(&pool, length, double);
    if (!error)
        return MFS_NO_MEMORY;
    add(job, stage, error);
    for (int64_t k = 0; k < length; k++)
        error[k] *= error[k];
    mfs_team_reduce(job->scene->team, MFS_SUM, error, length);
    for (int64_t k = 0; k < length; k++)
        error[k] = sqrt(error[k]);
    mfs_job_relative(job, stage->solution.outputs, NULL, error, each);
    return mfs_release(&pool, MFS_OK);
}

static bool is_of_check(const mfs_refiner *r, int32_t i) {
    return r->at.modal[i] && mfs_check_is_judged(r);
}

/* The check's error over its difference from the answer. Where three degrees show a slower
 * convergence than usual, it is the rest of their geometric series. */
static double find_remainder(mfs_refiner *r) {
    double change = 0;
    for (int32_t i = r->job.scene->begin; i < r->job.scene->end; i++)
        change = fmax(change, is_of_check(r, i) ? r->at.error[i] : 0);
    change = mfs_team_most(r->job.scene->team, change);
    double changed = 0;
    for (int32_t i = r->job.scene->begin; i < r->job.scene->end; i++)
        changed += is_of_check(r, i) && r->at.error[i] > change / 10;
    if (r->at.change == 0)
        r->at.few = mfs_may_take_three_degrees(&r->aim) &&
                    mfs_team_sum(r->job.scene->team, changed) <= MFS_FEW_ERRORS;
    const bool known = r->at.change > 0 && r->at.few;
    const double ratio = known ? fmin(LEFT_BY_A_STEP, change / r->at.change) : 0;
    r->at.change = change;
    return fmax(MODAL_ERROR, ratio / (1 - ratio));
}

/* Without modes. Several steps leave less than one, but the sums never take more than one. */
static double error_over_difference(const mfs_refiner *r, int32_t i) {
    if (!is_crowd(r))
        return 1 / (1 - left_by_step(r, i));
    const double left =
        fmax(exp(-SUM_STEP_DIGITS), pow(left_by_step(r, i), MFS_MAX(1, r->at.ahead[i])));
    return left / (1 - left);
}

static double error_of(const mfs_refiner *r, double remainder, int32_t i) {
    const double difference = r->at.error[i] *
                              (r->job.scene->particle[i].form.measures.rough ? ROUGH_CAUTION : 1),
                 carried = r->at.carried[i];
    if (r->at.ahead[i] == 1) /* the series whose every second term has that remainder */
        remainder += sqrt(remainder * (1 + remainder));
    const double bumps = r->at.answer.op.plan.slot[i].response->unresolved /
                         mfs_radius_by_area(&r->job.scene->particle[i].form);
    return doubt(r, i) + 3 * bumps +
           (is_of_check(r, i)
                ? (r->at.ahead[i] == 0 ? hypot : fmax)(remainder * difference, carried)
                : difference * error_over_difference(r, i) + carried);
}

mfs_status mfs_estimate(mfs_refiner *r, const mfs_observer *o, double *finer) {
    const mfs_scene *scene = r->job.scene;
    if (o) {
        MFS_TRY(o->observe(o->context, &r->at.check, o->values, finer));
        memset(r->at.error, 0, (size_t)scene->count * sizeof *r->at.error);
        o->compare(o->context, o->values, finer, r->at.error);
    } else {
        MFS_TRY(compare_outputs(r));
    }

    const double remainder = find_remainder(r);
    MFS_TRY(find_left_out(r, mfs_check_is_judged(r) ? &r->at.check : &r->at.answer, add_doubts,
                          r->at.pair_doubt));
    MFS_TRY(
        find_left_out(r, &r->at.check, r->at.few ? add_echoes_among_few : add_echoes, r->at.echo));
    double loudest = 0;
    for (int32_t i = scene->begin; i < scene->end; i++) {
        r->at.error[i] =
            hypotf((float)error_of(r, remainder, i), hypotf(r->at.pair_doubt[i], r->at.echo[i]));
        loudest = fmax(loudest, r->at.echo[i]);
    }
    r->at.loudest_echo[1] = r->at.loudest_echo[0];
    r->at.loudest_echo[0] = mfs_team_most(scene->team, loudest);
    MFS_TRY(mfs_scene_share(scene, sizeof *r->at.error, r->at.error));
    r->at.worst = 0;
    for (int32_t i = 0; i < scene->count; i++)
        r->at.worst = r->at.error[i] <= r->at.error[r->at.worst] ? r->at.worst : i;
    return MFS_OK;
}

double mfs_error_of_check(const mfs_refiner *r, int32_t i) {
    const double seen =
        sqrt(fmax(0, pow(r->at.error[i], 2) - pow(r->at.pair_doubt[i], 2) - pow(r->at.echo[i], 2)));
    return (seen - doubt(r, i)) * (is_of_check(r, i) || is_crowd(r) ? 1 : left_by_step(r, i));
}

/* What only the rank that owns the worst particle knows of it. */
static double of_worst(const mfs_refiner *r, double fact(const mfs_refiner *, int32_t)) {
    const mfs_scene *scene = r->job.scene;
    return mfs_team_most(scene->team,
                         mfs_owns(scene, r->at.worst) ? fact(r, r->at.worst) : -INFINITY);
}

double mfs_worst_doubt(const mfs_refiner *r) {
    return of_worst(r, doubt);
}

/* Echoes fall faster as the degree grows, but were not seen to fall twice as fast as they last did.
 */
static bool has_lasting_echo(const mfs_refiner *r, int32_t i) {
    const double *loudest = r->at.loudest_echo;
    if (loudest[1] == 0 || r->at.ahead[i] == 0)
        return false;
    const double strides = (double)r->at.check.limits.steps_left[i] / r->at.ahead[i];
    return r->at.echo[i] * pow(fmin(1, loudest[0] / loudest[1]), 2 * strides) >
           ECHO_MARGIN * mfs_goal(r);
}

static double prospect(const mfs_refiner *r, int32_t i) {
    const double gain = r->at.check.limits.shortfall[i];
    const int steps = r->at.check.limits.steps_left[i];
    if (has_lasting_echo(r, i) ||
        log(r->at.pair_doubt[i] / mfs_goal(r)) >
            SUM_STEP_DIGITS * (1 + MFS_MOST_PAIR_STEPS - r->at.pair_steps[i]))
        return 0;
    if (r->at.modal[i]) /* no step was seen to gain much more than a digit */
        return steps + r->observed + log(hypot(1, r->at.pair_doubt[i] / mfs_goal(r)));
    return gain == 0 ? INFINITY : 1.5 * gain * expm1(0.135 * steps) / 0.135 + 2;
}

double mfs_worst_prospect(const mfs_refiner *r) {
    return of_worst(r, prospect);
}

static double costly_steps(const mfs_refiner *r, int32_t i) {
    return r->at.check.limits.shortfall[i] > 0 ? r->at.check.limits.steps_left[i] : INFINITY;
}

bool mfs_worst_is_hopeless(const mfs_refiner *r, double trend) {
    const double steps = of_worst(r, costly_steps);
    return isfinite(steps) &&
           r->at.estimate * pow(fmin(trend, LEFT_BY_A_STEP), steps) > mfs_goal(r) && trend > 0;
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
static bool locate(const mfs_refiner *r, double reached, char *where, size_t size) {
    const mfs_scene *scene = r->job.scene;
    double closest[2] = {-1, -1};
    if (mfs_owns(scene, r->at.worst))
        closest[0] = closest_pair(scene, r->at.worst, &closest[1]);
    mfs_team_reduce(scene->team, MFS_MOST, closest, 2);
    const mfs_measures measures = scene->particle[r->at.worst].form.measures;
    const bool pair =
        mfs_worst_doubt(r) < reached / 2 && closest[0] >= 0 && closest[1] < 0.3 * measures.rate;
    const int64_t a = scene->particle[r->at.worst].index,
                  b = pair ? scene->particle[(int32_t)closest[0]].index : a;
    mfs_blame(r->job.error, MFS_MIN(a, b), a != b ? MFS_MAX(a, b) : -1);
    if (!pair)
        snprintf(where, size, "on particle %" PRId64 ", whose shape has an aspect ratio of %.3g",
                 a + 1, 1 / measures.thickness);
    else if (a == b)
        snprintf(where, size, "between particle %" PRId64 " and %s, whose gap is %.2g of its size",
                 a + 1, mfs_domain_own_neighbour(&scene->domain), closest[1]);
    else
        snprintf(where, size,
                 "between particles %" PRId64 " and %" PRId64
                 ", whose gap is %.2g of the larger one's size",
                 MFS_MIN(a, b) + 1, MFS_MAX(a, b) + 1, closest[1]);
    return pair;
}

mfs_status mfs_give_up(const mfs_refiner *r, const char *why) {
    const double reached = r->at.estimate;
    char where[256], advice[128] = "Leave a wider gap, as --shrink-to-gap does";
    const bool pair = locate(r, reached, where, sizeof where);
    const double unit = pow(10, floor(log10(ADVICE_MARGIN * reached))),
                 looser = unit * ceil(ADVICE_MARGIN * reached / unit);
    if (looser <= 0.5)
        snprintf(advice, sizeof advice, "Try %s %g%s", r->observed ? "--field-tol" : "--tol",
                 looser, pair ? ", or a wider gap" : "");
    return mfs_fail(r->job.error, MFS_INACCURATE,
                    "the estimated error is %.1e, over the tolerance %g: %s. It is largest %s. %s",
                    reached, r->observed ? mfs_goal(r) : r->aim.wishes.tolerance, why, where,
                    advice);
}

mfs_status mfs_know_nothing(mfs_refiner *r, int32_t i, const char *why) {
    r->at.worst = i;
    r->at.estimate = r->at.error[i] = 1;
    return mfs_give_up(r, why);
}
