#include "discretise/mode_rules.h"

#include "discretise/closeness.h"
#include "discretise/digits.h"

/* A step goes one rung up. */
static const uint8_t DEGREE[] = {2, 3, 4, 6, 8, 11, 15, 20};
enum { RUNGS = sizeof DEGREE };

/* The first rung rises by one below each of these tolerances. Each is where its check stopped
 * passing on equilibrium packings with normal loads. */
static const double RUNG_TOLERANCE[] = {0.02, 0.005, 0.002};

/* A pair's error without a correction is about exp(-2 rate (degree + 1)). It is corrected while
 * that is over the model's other errors: while the exponent's half is below CLOSE + CLOSE_GROWTH
 * log(degree). The correction fades over the last part of that range, so that the mobility stays
 * smooth. */
static const double CLOSE = 0.2, CLOSE_GROWTH = 2.1, FADE = 0.15;

/* Tolerances below this are met only where pairs are the main error, so corrections then reach
 * farther. They do for held particles too, whose squeeze converges late. */
static const double FEW_BODIES = 1e-3;

/* Past this, a thin body is a plate and no rod. */
static const double FLAT = 1.3;

/* No pair is close whose gap is over the larger size, whatever the degree. */
static bool may_be_close(const mfs_scene *scene, int32_t i, int64_t pair) {
    const mfs_neighbour *n = &scene->neighbour[pair];
    return n->gap < fmax(scene->particle[i].size, scene->particle[n->other].size);
}

/* A particle with no close neighbour needs no more than its own rate asks. */
static int first_rung(const mfs_settings *settings, const mfs_scene *scene, int32_t i) {
    int rung = 0;
    while (rung < (int)(sizeof RUNG_TOLERANCE / sizeof *RUNG_TOLERANCE) &&
           settings->tolerance < RUNG_TOLERANCE[rung])
        rung++;
    bool thin = !mfs_is_compact(&scene->particle[i].form);
    double rate = INFINITY;
    for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++) {
        rate = fmin(rate, mfs_measured_rate(scene, i, pair));
        thin |= may_be_close(scene, i, pair) &&
                !mfs_is_compact(&scene->particle[scene->neighbour[pair].other].form);
    }
    rung += rung < 2 && thin; /* a thin rim converges late, on both sides of its gap */
    while (rung >= MFS_MODAL_STRIDE &&
           2 * rate * DEGREE[rung - MFS_MODAL_STRIDE] > -log(settings->tolerance))
        rung -= MFS_MODAL_STRIDE;
    return rung;
}

static double closeness(const mfs_plan *plan, double beyond, int32_t i, int64_t pair) {
    const double degree = plan->degree[i];
    return mfs_measured_rate(plan->scene, i, pair) * (degree + 1) /
           (CLOSE + beyond + CLOSE_GROWTH * log(degree));
}

static float share_of(const mfs_plan *plan, double beyond, int32_t i, int64_t pair) {
    const mfs_scene *scene = plan->scene;
    if (!may_be_close(scene, i, pair) ||
        (mfs_pair_image(scene, pair)->mirrored && !mfs_pair_is_wall(scene, i, pair)))
        return 0;
    const double x =
        fmin(closeness(plan, beyond, i, pair),
             closeness(plan, beyond, scene->neighbour[pair].other, mfs_reverse(scene, pair)));
    const double t = fmax(0, fmin(1, (1 - x) / FADE));
    return (float)(t * t * (3 - 2 * t));
}

mfs_status mfs_rule_modes(const mfs_settings *settings, mfs_refinement refinement, mfs_plan *plan,
                          bool *exhausted) {
    const mfs_scene *scene = plan->scene;
    plan->degree = MFS_TAKE(&plan->pool, scene->count, uint8_t);
    plan->share = MFS_TAKE(&plan->pool, scene->first[scene->count], float);
    plan->pair_order = MFS_TAKE(&plan->pool, scene->first[scene->count], int8_t);
    if (plan->pool.failed)
        return MFS_NO_MEMORY;
    const double beyond = fmax(0, log(FEW_BODIES / settings->tolerance)) + plan->stiff;
    int highest = 0;
#pragma omp parallel for schedule(dynamic, 64) reduction(max : highest)
    for (int32_t i = scene->begin; i < scene->end; i++) {
        const int rung = first_rung(settings, scene, i) + refinement.steps[i];
        plan->degree[i] = DEGREE[MFS_MIN(rung, RUNGS - 1)];
        highest = MFS_MAX(highest, rung);
    }
    *exhausted = mfs_team_any(scene->team, highest >= RUNGS);
    MFS_TRY(mfs_scene_share(scene, sizeof *plan->degree, plan->degree));
#pragma omp parallel for schedule(dynamic, 64)
    for (int32_t i = 0; i < scene->count; i++)
        for (int64_t pair = scene->first[i];
             pair < scene->first[i + 1] && mfs_ring_of(scene, i) <= MFS_HALO; pair++)
            plan->share[pair] = share_of(plan, beyond, i, pair);
    return MFS_OK;
}

int mfs_rule_degrees_left(int degree) {
    int rung = 0;
    while (DEGREE[rung] < degree)
        rung++;
    return RUNGS - 1 - rung;
}

/* Sources are a costly way to cover the faces of a flat body, so it has more modes. */
int mfs_rule_basis_degree(const mfs_settings *settings, const mfs_form *form) {
    const mfs_measures measures = mfs_measure(form);
    const int usual = settings->tolerance < LOOSE_TOLERANCE     ? 8
                      : settings->tolerance < RUNG_TOLERANCE[1] ? 6
                                                                : 4;
    return mfs_is_compact(form) || mfs_flatness(&measures) < FLAT ? usual : MFS_MAX(8, usual + 3);
}
