#include "discretise/close_pairs.h"

#include "discretise/closeness.h"
#include "discretise/corrections.h"
#include "discretise/digits.h"
#include "discretise/link_rules.h"
#include "discretise/mode_rules.h"
#include "geometry/ellipsoid.h"

/* Where the two treatments cost about the same, on packings and on clusters of six. From
 * LOOSE_TOLERANCE up, spheres are corrected below the rate SPHERE_RATE, which is a gap of 0.06
 * radii. Other pairs are corrected if resolving would take more than so many unknowns. */
static const double SPHERE_RATE = 0.22;
static const double LOOSE_UNKNOWNS[2] = {[MFS_LAPLACE] = 900, [MFS_STOKES] = 2400},
                    TIGHT_UNKNOWNS = 5200;

/* A correction helps only with a gap below this share of the smaller size. Past it, the pair is
 * hard for its sizes alone, and modes converge no faster than levels. */
static const double NARROW = 0.45;

/* So many conducting spheres are as quickly resolved, and that has the sharper estimate. */
enum { FEW_CONDUCTORS = 30 };

/* A sphere's correction at the wall comes from a table, so it pays sooner. */
static const double WALL_POINTS = 150;

/* Below this tolerance, corrections are for pairs that cannot be resolved at all. */
static const double TIGHT = 3e-5;

/* The fit of a pair that is not of spheres cannot promise less than this. A solve that asks for
 * less aims at so many times it, which is quick, and says what it reached. */
static const double HOPELESS[2] = {[MFS_LAPLACE] = 1e-5, [MFS_STOKES] = 9e-5}, CONSOLATION = 10;

/* Held spheres that close on each other have loads of the order of speed over gap. Beside those,
 * the coarse model leaves an error of about this many times the gap. The resolved route loses
 * digits instead, in proportion, once the speed over the gap passes the second figure. */
static const double ERROR_BY_GAP = 0.07, HARMLESS_CLOSING = 30;

/* The flow in a gap takes this many times the points that the outputs do. */
static const double FIELD_POINTS = 2.5;

/* The least gap that a correction is trusted at, over the smaller size. */
static const double LEAST_CORRECTED_GAP = 0.99e-6;

/* The worst of each kind among the pairs. All but the first are of narrow gaps alone. */
enum {
    WIDE_SLOWNESS,
    SLOWNESS,
    SPHERE_SLOWNESS, /* inverse rates */
    SQUEEZE,         /* the size over the gap, of two spheres */
    FITTED_POINTS,
    POINTS_AT_WALL, /* that resolving would take: the rest, and a sphere at the wall */
    KINDS
};

static void survey_pair(const mfs_job *job, int32_t i, int64_t pair, double most[KINDS]) {
    const mfs_scene *scene = job->scene;
    const mfs_neighbour *n = &scene->neighbour[pair];
    const mfs_particle *own = &scene->particle[i], *other = &scene->particle[n->other];
    const double rate = mfs_measured_rate(scene, i, pair), smaller = fmin(own->size, other->size);
    const bool narrow = n->gap < NARROW * smaller, sphere = mfs_is_sphere(&own->form);
    most[narrow ? SLOWNESS : WIDE_SLOWNESS] =
        fmax(most[narrow ? SLOWNESS : WIDE_SLOWNESS], 1 / rate);
    if (!narrow)
        return;
    if (sphere && mfs_is_sphere(&other->form) && !mfs_pair_image(scene, pair)->mirrored) {
        most[SPHERE_SLOWNESS] = fmax(most[SPHERE_SLOWNESS], 1 / rate);
        most[SQUEEZE] = fmax(most[SQUEEZE], smaller / n->gap);
        return;
    }
    const int kind = sphere && mfs_pair_is_wall(scene, i, pair) ? POINTS_AT_WALL : FITTED_POINTS;
    most[kind] = fmax(most[kind],
                      mfs_rule_points_for(job->settings, &job->physics, job->any_held, own, rate));
}

/* The largest speed over gap between held spheres, in the job's units. */
static double fastest_closing(const mfs_job *job) {
    const mfs_scene *scene = job->scene;
    if (!job->any_held || job->physics.equation != MFS_STOKES)
        return 0;
    double most = 0;
    for (int32_t i = scene->begin; i < scene->end; i++)
        for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++) {
            const int32_t j = scene->neighbour[pair].other;
            const mfs_particle own = scene->particle[i], other = mfs_pair_other(scene, pair);
            if (!job->held[i] || !job->held[j] || !mfs_is_sphere(&own.form) ||
                !mfs_is_sphere(&other.form) || mfs_pair_image(scene, pair)->mirrored)
                continue;
            const vec3 relative =
                v3_sub(m3_apply(&own.rotation, v3_load(job->given + (int64_t)MFS_MAX_MODES * i)),
                       m3_apply(&other.rotation, v3_load(job->given + (int64_t)MFS_MAX_MODES * j)));
            const double speed = fabs(v3_dot(relative, v3_unit(v3_sub(other.centre, own.centre))));
            most = fmax(most, speed * fmin(own.size, other.size) / scene->neighbour[pair].gap);
        }
    return mfs_team_most(scene->team, most);
}

mfs_treatment mfs_choose_treatment(const mfs_job *job) {
    const mfs_scene *scene = job->scene;
    const mfs_settings *settings = job->settings;
    if (!job->extras.modal &&
        (settings->direct || mfs_is_by_hand(settings) || settings->gmres_tolerance > 0))
        return (mfs_treatment){false, true, true, 0};
    double most[KINDS] = {0};
    for (int32_t i = scene->begin; i < scene->end; i++)
        for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++)
            if (scene->neighbour[pair].gap <= scene->particle[i].size / 2)
                survey_pair(job, i, pair, most);
    mfs_team_reduce(scene->team, MFS_MOST, most, KINDS);
    const double points = fmax(most[FITTED_POINTS], most[POINTS_AT_WALL]),
                 most_points = mfs_rule_most_points(&job->physics);
    const bool loose = settings->tolerance >= LOOSE_TOLERANCE;
    const bool slip =
        job->conditions->boundary_data || job->conditions->squirmers; /* which links take cheaply */
    const bool cheap = job->physics.equation == MFS_LAPLACE && scene->count <= FEW_CONDUCTORS;
    const bool resolvable = points <= most_points && 0.999 * MFS_LEAST_GAP * most[SQUEEZE] <= 1;
    const bool squeezed = !slip && fastest_closing(job) * settings->tolerance > ERROR_BY_GAP;
    const bool costly = squeezed ||
                        (loose && !slip && !cheap && most[SPHERE_SLOWNESS] * SPHERE_RATE > 1) ||
                        (settings->tolerance >= TIGHT &&
                         (points * job->physics.potentials >
                              (loose ? LOOSE_UNKNOWNS[job->physics.equation] : TIGHT_UNKNOWNS) ||
                          most[POINTS_AT_WALL] > WALL_POINTS));
    const bool helps = most[SLOWNESS] > most[WIDE_SLOWNESS];
    const bool hopeless =
        most[FITTED_POINTS] > most_points && settings->tolerance < HOPELESS[job->physics.equation];
    return (mfs_treatment){job->extras.modal || (costly && helps) || !resolvable, resolvable,
                           resolvable && FIELD_POINTS * points <= most_points,
                           hopeless ? CONSOLATION * HOPELESS[job->physics.equation] : 0};
}

mfs_status mfs_close_pairs_plan(const mfs_job *job, mfs_refinement refinement, mfs_plan *plan,
                                mfs_limits *limits) {
    plan->held = job->any_held;
    plan->stiff = refinement.corrected && job->any_held && job->physics.equation == MFS_STOKES;
    plan->squeeze = refinement.corrected ? 1 : fmax(1, fastest_closing(job) / HARMLESS_CLOSING);
    if (refinement.corrected)
        MFS_TRY(mfs_rule_modes(job->settings, refinement, plan, &limits->exhausted));
    else
        MFS_TRY(mfs_rule_links(job->settings, refinement, job->held, &job->setup->catalogue, plan));
    return limits->exhausted ? MFS_OK
                             : mfs_rule_plan(job->settings, refinement, job->held,
                                             &job->setup->store, plan, limits);
}

double mfs_close_pairs_bytes(const mfs_plan *plan) {
    return plan->degree ? mfs_corrections_bytes(plan) : 0; /* links count with the product */
}

mfs_status mfs_close_pairs_build(const mfs_job *job, mfs_plan *plan, mfs_pool *pool) {
    if (plan->degree)
        return mfs_correct_pairs(job, plan, pool);
    return mfs_catalogue_fill(&job->setup->catalogue, &job->physics, plan->link, plan->link_count,
                              1e-3 * job->settings->tolerance, pool);
}

int32_t mfs_close_pairs_beyond(const mfs_plan *plan) {
    if (!plan->degree)
        return mfs_rule_too_close(plan);
    const mfs_network *net = &plan->network; /* whose first pair is the closest */
    return net->count > 0 && net->pair->gap < LEAST_CORRECTED_GAP ? net->pair->particle[1] : -1;
}
