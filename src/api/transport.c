/* The transport properties of the particles in a box, each averaged over directions. */
#include "api/solver.h"
#include "base/random.h"
#include "geometry/volume.h"

#include <string.h>

/* The trace of the mobility is sampled with random signs, until its error is this share of the
 * tolerance. With few particles, every column is taken. */
static const double TRACE_SHARE = 0.5;
enum { LEAST_SAMPLES = 4, MOST_SAMPLES = 48 };

typedef struct {
    mfs_solver *solver;
    int64_t count;
    double volume, viscosity; /* of the cell, and of the fluid */
    double *given, *answer, *moments;
    double *lone; /* of each particle: the mean of its mobility alone, along three axes */
    double error; /* the estimate of the last solve, times the largest value that it judged */
    mfs_status outcome;
    mfs_error miss;
} study;

static double largest_of(const double *values, int64_t count) {
    double largest = 0;
    for (int64_t k = 0; k < count; k++)
        largest = fmax(largest, fabs(values[k]));
    return largest;
}

static mfs_status note(study *s, mfs_status status) {
    if (status == MFS_INACCURATE) {
        s->outcome = status;
        s->miss = s->solver->error;
    }
    return mfs_has_answer(status) ? MFS_OK : status;
}

/* Solves for s->given, which is then cleared. */
static mfs_status solve(study *s, mfs_problem problem, const mfs_conditions *conditions) {
    mfs_solver *solver = s->solver;
    const mfs_request request = mfs_solver_request(solver, problem, conditions, s->given);
    MFS_TRY(note(s, mfs_solver_run(solver, &request, NULL, &solver->last, s->answer)));
    const int64_t width = problem <= MFS_RESISTANCE ? 6 : 3;
    const bool moments = request.conditions->moments;
    if (moments)
        memcpy(s->moments, solver->moments, (size_t)(width * s->count) * sizeof *s->moments);
    s->error = solver->report.error_estimate *
               largest_of(moments ? s->moments : s->answer, width * s->count);
    memset(s->given, 0, 6 * (size_t)s->count * sizeof *s->given);
    mfs_refiner_release(&solver->last);
    return MFS_OK;
}

/* The bound is on the worst particle. Most particles err far less, so a sum is given this share of
 * the count times that. It is an estimate, and no bound. */
static double error_of_sum(const study *s) {
    return s->error * fmin((double)s->count, 0.15 * (double)s->count + 3);
}

/* 1 + <S : E> / (2 mu V E : E), over five strains. */
static mfs_status find_viscosity(study *s, mfs_estimated *result) {
    static const double STRAIN[5][6] = {
        {0, 1}, {0, 0, 1}, {0, 0, 0, 0, 1}, {1, 0, 0, -1}, {1, 0, 0, 1, 0, -2}};
    *result = (mfs_estimated){1, 0};
    for (int k = 0; k < 5; k++) {
        const double *e = STRAIN[k];
        const mat3 strain = {{v3(e[0], e[1], e[2]), v3(e[1], e[3], e[4]), v3(e[2], e[4], e[5])}};
        const double weight[6] = {e[0], 2 * e[1], 2 * e[2], e[3], 2 * e[4], e[5]};
        const double scale =
            1 / (10 * s->viscosity * s->volume *
                 (v3_square(strain.row[0]) + v3_square(strain.row[1]) + v3_square(strain.row[2])));
        MFS_TRY(solve(s, MFS_MOBILITY, &(mfs_conditions){.gradient = strain, .moments = true}));
        for (int64_t at = 0; at < 6 * s->count; at++)
            result->value += scale * weight[at % 6] * s->moments[at];
        result->error += 2 * scale * error_of_sum(s);
    }
    return MFS_OK;
}

/* 1 + <p . E> / (eps V E . E), for perfect conductors. */
static mfs_status find_conductivity(study *s, mfs_estimated *result) {
    const double scale = 1 / (3 * s->solver->medium[MFS_LAPLACE] * s->volume);
    *result = (mfs_estimated){1, 0};
    for (int c = 0; c < 3; c++) {
        MFS_TRY(solve(s, MFS_ELASTANCE,
                      &(mfs_conditions){.field = m3_identity().row[c], .moments = true}));
        for (int64_t i = 0; i < s->count; i++)
            result->value += scale * s->moments[3 * i + c];
        result->error += scale * error_of_sum(s);
    }
    return MFS_OK;
}

/* The mean over directions of the sum of the answers along each, to the same given on all;
 * weighted. */
static mfs_status respond_alike(study *s, mfs_problem problem, const double *weights,
                                mfs_estimated *sum) {

    *sum = (mfs_estimated){0, 0};
    for (int c = 0; c < 3; c++) {
        for (int64_t i = 0; i < s->count; i++)
            s->given[6 * i + c] = weights ? weights[i] : 1;
        MFS_TRY(solve(s, problem, &mfs_undriven));
        for (int64_t i = 0; i < s->count; i++)
            sum->value += s->answer[6 * i + c] / 3;
        sum->error += error_of_sum(s) / 3;
    }
    return MFS_OK;
}

/* Each new shape is solved by itself in open space. A mobility goes inversely as the size. */
static mfs_status find_lone(study *s) {

    mfs_solver *solver = s->solver;
    for (int64_t i = 0; i < s->count; i++) {
        const mfs_particle *own = &solver->particles[i];
        if (i > 0 && mfs_same_form(&own->form, &own[-1].form)) {
            s->lone[i] = s->lone[i - 1] * own[-1].size / own->size;
            continue;
        }
        mfs_particle alone = *own;
        alone.index = 0;
        mfs_scene scene;
        mfs_status status = mfs_scene_sort(&scene, &(mfs_domain){0}, &alone, 1,
                                           solver->scene.near_ratio, &solver->error);
        status = status == MFS_OK ? mfs_scene_build(&scene, NULL, &solver->error) : status;
        for (int c = 0; c < 3 && status == MFS_OK; c++) {
            double motion[6] = {c == 0, c == 1, c == 2};
            mfs_request request = mfs_solver_request(solver, MFS_MOBILITY, &mfs_undriven, motion);
            request.scene = &scene;
            status = note(s, mfs_solver_run(solver, &request, NULL, &solver->last, motion));
            s->lone[i] += motion[c] / 3;
        }
        mfs_refiner_release(&solver->last);
        MFS_TRY(mfs_release(&scene.pool, status));
    }
    return MFS_OK;
}

/* Hutchinson's estimate: with random signs w, the mean of w . M w is the trace. */
static mfs_status find_self_diffusion(study *s, mfs_estimated *result) {

    const bool every = 3 * s->count <= MOST_SAMPLES;
    double sum = 0, square = 0, bound = 0, *sign = s->moments;
    uint64_t state = 0;
    for (int n = 1; n <= (every ? 3 * s->count : MOST_SAMPLES); n++) {
        for (int64_t k = 0; k < 3 * s->count; k++)
            s->given[k / 3 * 6 + k % 3] = sign[k] =
                every                       ? (k == n - 1) * sqrt(3.0 * (double)s->count)
                : mfs_uniform(&state) < 0.5 ? -1
                                            : 1;
        MFS_TRY(solve(s, MFS_MOBILITY, &mfs_undriven));
        double sample = 0;
        for (int64_t k = 0; k < 3 * s->count; k++)
            sample +=
                sign[k] * s->answer[k / 3 * 6 + k % 3] / s->lone[k / 3] / (3.0 * (double)s->count);
        sum += sample;
        square += sample * sample;
        bound += s->solver->report.error_estimate;
        const double noise =
            every || n == 1 ? 0 : sqrt(fmax(0, square / n - pow(sum / n, 2)) / (n - 1));
        *result = (mfs_estimated){sum / n, hypot(noise, bound / n * sum / n)};
        if (!every && n >= LEAST_SAMPLES &&
            noise < TRACE_SHARE * s->solver->wishes.tolerance * sum / n)
            break;
    }
    return MFS_OK;
}

static mfs_status find_all(study *s, mfs_transport_report *t) {
    const mfs_particle *particle = s->solver->particles;
    double volume = 0, settling = 0, *weights = s->lone + s->count;
    vec3 centroid;
    MFS_TRY(find_lone(s));
    for (int64_t i = 0; i < s->count; i++) {
        if (i == 0 || !mfs_same_form(&particle[i].form, &particle[i - 1].form))
            MFS_TRY(mfs_form_volume(&particle[i].form, &volume, &centroid));
        weights[i] = volume * pow(particle[i].size, 3) / s->volume;
        t->volume_fraction.value += weights[i];
        settling += weights[i] * s->lone[i];
    }
    mfs_estimated sum;
    MFS_TRY(find_viscosity(s, &t->viscosity));
    MFS_TRY(respond_alike(s, MFS_MOBILITY, weights, &sum));
    t->sedimentation = (mfs_estimated){sum.value / settling, sum.error / settling};
    MFS_TRY(find_self_diffusion(s, &t->self_diffusion));
    MFS_TRY(respond_alike(s, MFS_RESISTANCE, NULL, &sum));
    t->permeability.value = s->viscosity * s->volume / sum.value;
    t->permeability.error = t->permeability.value * sum.error / sum.value;
    return find_conductivity(s, &t->conductivity);
}

mfs_status mfs_solver_transport(mfs_solver *solver, mfs_transport_report *transport) {
    MFS_TRY(mfs_solver_change(solver));
    if (!transport || !mfs_domain_is_closed(&solver->domain) || solver->count == 0)
        return mfs_fail(&solver->error, MFS_BAD_INPUT,
                        "transport properties need particles in a periodic box");
    mfs_pool pool = {0};
    const int64_t count = solver->count;
    study s = {solver,
               count,
               mfs_domain_volume(&solver->domain),
               solver->medium[MFS_STOKES],
               MFS_TAKE(&pool, 6 * count, double),
               MFS_TAKE(&pool, 6 * count, double),
               MFS_TAKE(&pool, 6 * count, double),
               .lone = MFS_TAKE(&pool, 2 * count, double)};
    mfs_transport_report found = {.size = MFS_MIN(transport->size, sizeof found)};
    MFS_TRY(mfs_solver_answered(
        solver, mfs_release(&pool, pool.failed ? MFS_NO_MEMORY : find_all(&s, &found))));
    memcpy(transport, &found, found.size);
    if (s.outcome != MFS_OK)
        solver->error = s.miss;
    return s.outcome;
}

void mfs_average_transport(const mfs_transport_report *frames, int64_t count,
                           mfs_transport_report *mean) {
    mfs_transport_report found = {.size = MFS_MIN(mean->size, sizeof found)};
    for (size_t at = offsetof(mfs_transport_report, volume_fraction);
         count > 0 && at < MFS_MIN(found.size, frames->size); at += sizeof(mfs_estimated)) {
        mfs_estimated sum = {0, 0}, own;
        double scatter = 0;
        for (int64_t k = 0; k < count; k++) { /* Welford's update */
            memcpy(&own, (const char *)frames + (size_t)k * frames->size + at, sizeof own);
            const double change = own.value - sum.value;
            sum.value += change / (double)(k + 1);
            scatter += change * (own.value - sum.value);
            sum.error += own.error / (double)count;
        }
        sum.error = hypot(sum.error, sqrt(scatter / (double)count / fmax(1, (double)count - 1)));
        memcpy((char *)&found + at, &sum, sizeof sum);
    }
    memcpy(mean, &found, found.size);
}
