/* A check costs several times its solve, and among many particles it moves each sample by about the
 * same amount. So all samples are solved on the first recipe, and then only as many are solved to
 * the tolerance as it takes to know that shift. */
#include "api/averages.h"

#include "base/machine.h"

#include <string.h>

/* Shares of the tolerance: for the noise of random samples, and for the doubt of the shift. */
static const double NOISE_SHARE = 0.5, SHIFT_SHARE = 0.3;

/* And for what a check's own sums and iteration leave, which its estimate may not show. */
static const double UNSEEN_SHARE = 0.1;

/* Where directions differ, as along chains, their shifts may differ by this share of that. */
static const double DIRECTED_SHARE = 0.25;

/* Of up to so many particles, each sample is solved to the tolerance. */
enum { FEW_PARTICLES = 16 };
/* So many solutions on the first recipe are kept for their checks, which is usually enough. */
enum { KEPT = 2 };

typedef struct {
    double count, mean, scatter;
} tally;

/* Welford's update. */
static void tally_add(tally *t, double value) {
    const double change = value - t->mean;
    t->mean += change / ++t->count;
    t->scatter += change * (value - t->mean);
}

static double deviation(const tally *t) {
    return sqrt(t->scatter / fmax(1, t->count - 1));
}

typedef struct {
    mfs_solver *solver;
    const mfs_average *average;
    mfs_conditions conditions;
    double *given, *answer;
    double first[MFS_MOST_SAMPLES]; /* the values on the first recipe */
    mfs_recall recall[KEPT];        /* of the last of those, by turns */
    tally values, shifts, errors;
    mfs_status outcome;
    mfs_error miss;
} sampler;

static void drive(sampler *s, int k) {
    s->conditions = mfs_undriven;
    memset(s->given, 0, MFS_MAX_FREEDOMS * (size_t)s->solver->count * sizeof *s->given);
    s->average->pose(s->average->context, k, &s->conditions, s->given);
}

static mfs_status pose(sampler *s, int k) {
    drive(s, k);
    const mfs_request request =
        mfs_solver_request(s->solver, s->average->problem, &s->conditions, s->given);
    return mfs_solver_pose(s->solver, &request, &s->solver->last);
}

static mfs_status conclude(sampler *s, mfs_status status, double start, mfs_estimated *sample) {
    mfs_solver *solver = s->solver;
    status = mfs_solver_conclude(solver, &solver->last, status, start, s->answer);
    if (!mfs_has_answer(status))
        return status;
    if (status == MFS_INACCURATE) {
        s->outcome = status;
        s->miss = solver->error;
    }
    *sample = s->average->read(s->average->context, &s->conditions, s->given,
                               s->conditions.moments ? solver->moments : s->answer);
    return MFS_OK;
}

static bool is_random(const sampler *s) {
    return s->average->least < s->average->most;
}

static double noise_of(const sampler *s) {
    return is_random(s) ? deviation(&s->values) / sqrt(s->values.count) : 0;
}

static double allowed(const sampler *s) {
    return s->solver->wishes.tolerance * fabs(s->values.mean);
}

static bool has_enough(const sampler *s) {
    return s->values.count == s->average->most ||
           (s->values.count >= s->average->least && noise_of(s) < NOISE_SHARE * allowed(s));
}

static void forget(sampler *s) {
    for (int k = 0; k < KEPT; k++)
        mfs_recall_release(&s->recall[k]);
}

/* Leaves no values if the first recipe does not serve. */
static mfs_status sample_roughly(sampler *s) {
    mfs_refiner *r = &s->solver->last;
    bool serves = true;
    for (int k = 0; serves && !has_enough(s); k++) {
        const double start = mfs_seconds();
        mfs_estimated sample = {0, 0};
        if (k == 0 || r->job.driven) { /* a background moves the images, in the corrections */
            MFS_TRY(pose(s, k));
            MFS_TRY(mfs_prepare_first(r, &serves));
        } else {
            drive(s, k);
            MFS_TRY(mfs_job_pose(&r->job, s->given));
        }
        if (!serves)
            break;
        const mfs_task task = mfs_stage_task(r, &r->at.answer);
        MFS_TRY(conclude(s, mfs_solve_recalled(r, &task, NULL), start, &sample));
        tally_add(&s->values, s->first[k] = sample.value);
        serves = r->at.answer.solution.converged;
        MFS_TRY(mfs_recall_keep(&s->recall[k % KEPT], r));
        s->recall[k % KEPT].settled = true;
    }
    if (!serves) {
        s->values = (tally){0};
        forget(s);
    }
    return MFS_OK;
}

static double mean_estimate(const mfs_solver *solver) {
    double sum = 0;
    for (int64_t i = 0; i < solver->count; i++)
        sum += solver->last.at.error[i];
    return sum / (double)solver->count;
}

static mfs_status sample_to_tolerance(sampler *s, int k, double *value) {
    const double start = mfs_seconds();
    mfs_estimated sample = {0, 0};
    MFS_TRY(pose(s, k));
    MFS_TRY(conclude(s, mfs_solve_to_tolerance(&s->solver->last, NULL, &s->recall[k % KEPT]), start,
                     &sample));
    mfs_recall_release(&s->recall[k % KEPT]);
    tally_add(&s->errors, sample.error * mean_estimate(s->solver));
    *value = sample.value;
    return MFS_OK;
}

static double unchecked_share(const sampler *s) {
    return s->shifts.count == 0 ? 0 : 1 - s->shifts.count / s->values.count;
}

/* Of the mean, from the samples whose own shift is not known. */
static double doubt_of_shift(const sampler *s) {
    const double seen = s->shifts.count == 1 ? fabs(s->shifts.mean) : deviation(&s->shifts),
                 directed = is_random(s) ? 0 : DIRECTED_SHARE * deviation(&s->values);
    return unchecked_share(s) * fmax(seen, directed);
}

static mfs_status take_samples(sampler *s) {
    double value = 0;
    if (s->solver->count > FEW_PARTICLES)
        MFS_TRY(sample_roughly(s));
    for (int k = (int)s->values.count - 1; k >= 0; k--) {
        MFS_TRY(sample_to_tolerance(s, k, &value));
        tally_add(&s->shifts, value - s->first[k]);
        if (doubt_of_shift(s) <= SHIFT_SHARE * allowed(s))
            break;
    }
    while (!has_enough(s)) {
        MFS_TRY(sample_to_tolerance(s, (int)s->values.count, &value));
        tally_add(&s->values, value);
    }
    return MFS_OK;
}

mfs_status mfs_find_average(mfs_solver *solver, const mfs_average *average, mfs_estimated *mean) {
    MFS_TRY(mfs_solver_ready(solver));
    mfs_pool pool = {0};
    const int64_t length = MFS_MAX_FREEDOMS * (int64_t)solver->count;
    sampler s = {solver, average, .given = MFS_TAKE(&pool, length, double),
                 .answer = MFS_TAKE(&pool, length, double)};
    const mfs_threads saved = mfs_threads_enter(solver->host.threads);
    const mfs_status status = mfs_release(&pool, pool.failed ? MFS_NO_MEMORY : take_samples(&s));
    mfs_threads_leave(saved);
    forget(&s);
    mfs_refiner_release(&solver->last);
    MFS_TRY(status);
    /* A small shift in one direction does not show that the others' are as small. */
    const double doubt = fmax(doubt_of_shift(&s), unchecked_share(&s) * SHIFT_SHARE * allowed(&s));
    const double error = fmax(s.errors.mean + doubt, UNSEEN_SHARE * allowed(&s));
    *mean = (mfs_estimated){s.values.mean + s.shifts.mean, hypot(noise_of(&s), error)};
    if (s.outcome != MFS_OK)
        solver->error = s.miss;
    return s.outcome;
}
