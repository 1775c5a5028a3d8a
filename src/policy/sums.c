/* How accurate products and iterations must be. */
#include "policy/policy.h"
#include "policy/rules.h"
#include "response/sphere_modes.h"

/* With looser sums than the first, the coarse model of a dense box is no longer definite. A wall
 * screens the far field, so the second will do. */
static const double LOOSEST_MODAL_SUM = 0.01, LOOSEST_SCREENED_SUM = 0.025;

/* No product is rougher than this error, or this order. */
static const double ROUGHEST = 0.04;
enum { LEAST_ORDER = 3 };

/* Shares of the tolerance: the least and the most that an iteration leaves; what the network's
 * does; and by how much a contact may miss. A stresslet feels that over the gap. */
static const double LEAST_LEFT = 0.005, MOST_LEFT = 0.1, NETWORK_SHARE = 2e-3, CONTACT_SHARE = 0.1,
                    CONTACT_SHARE_OF_MOMENTS = 2e-3;

/* A time step leaves more: so many times the most, and the error of its network and
 * of its noise. The variance of that noise errs only to second order. */
static const double STEP_LEFT = 2.5, STEP_NETWORK = 5, STEP_NOISE = 3;
/* With no contacts to meet, the network may err so many times more again. */
static const double THERMAL_NETWORK = 3;

/* A step's solves need only this gain. */
static const double STEP_GAIN = 5;

/* A predictor leaves this share of the tolerance. What converges last is the squeeze of narrow
 * gaps, so a rougher one biases the drift: at three times the tolerance, a tenth of the closest
 * pairs are lost. */
static const double PREDICTOR_LEFT = 0.6;

/* The stress feels that squeeze too. A solve from nothing must leave only this share as much, or
 * the viscosity at 45% is a tenth too low. */
static const double COLD_STRESS = 0.3;

/* Warm-ups pay where the far field is most of a product. Each gains about the first figure, and
 * they go on to the second, or to so many times the tolerance. */
enum { MANY_PARTICLES = 300 };
static const double WARM_UP_GAIN = 3.5, LAST_WARM_UP = 3e-3, WARM_UP_MARGIN = 20;

/* Two spheres in contact have the least eigenvalue of about the first figure, over the degree plus
 * one to the second. */
static const double SOFTEST = 0.66, SOFTENING = 1.4;

/* The least residual that rounding allows. */
static const double LEAST_RESIDUAL = 1e-13;

double mfs_policy_sum_error(double tolerance, int round) {
    return tolerance * exp(-round * SUM_STEP_DIGITS);
}

typedef struct {
    const mfs_draft *draft;
    bool linked;
    double
        cancelling; /* how far the strengths in the gaps of held particles cancel, and the images */
    double scale;   /* of the answer, if no particle sends more than a unit */
    double net_load; /* likewise; as much as it could be */
} chooser;

static mfs_sums sums_for(const chooser *c, double error, double net_load) {
    const mfs_job *job = c->draft->job;
    const mfs_recipe *recipe = c->draft->recipe;
    const mfs_domain *domain = &job->scene->domain;
    const int repeats = mfs_domain_repeats(domain);
    const double allowed = fmin(ROUGHEST, error) / c->cancelling,
                 sharp = c->linked ? exp(-LINKED_DIGITS) : 1;
    const double order =
        log(allowed * sharp) /
            log(RATIO_ATTAINED * (recipe->direct ? NEAR_RATIO : job->scene->near_ratio)) -
        (job->physics.equation == MFS_LAPLACE);
    mfs_sums sums = {
        .precision = !recipe->direct && !recipe->focused && allowed > SINGLE_FLOOR * c->cancelling
                         ? MFS_SINGLE
                         : MFS_DOUBLE,
        .order = (int)fmax(LEAST_ORDER + repeats, ceil(order)) + (recipe->modal && repeats),
        .error = TRANSLATION_SHARE * exp(-LOST_DIGITS * job->any_held) * sharp * c->scale * error /
                 c->cancelling};
    /* The images of a net force or charge mostly cancel, so their errors add up. That happens in
     * the tree, but also in a slit's grid, and spheres with modes keep their expansions for all
     * sums. */
    if (net_load * mfs_domain_rounding(domain, job->scene->tree.node->ball.radius) > sums.error) {
        sums.double_tree = true;
        sums.precision = recipe->modal || mfs_domain_echoes(domain) ? MFS_DOUBLE : sums.precision;
        sums.order += 2;
    }
    sums.order = MFS_MIN(sums.order, MFS_MAX_ORDER);
    return sums;
}

static double loosest_modal_sum(const mfs_draft *d) {
    return mfs_domain_mirrors(&d->job->scene->domain) ? LOOSEST_SCREENED_SUM : LOOSEST_MODAL_SUM;
}

/* Held particles may all take the same load, and so may any whose loads are not known yet. */
static double net_load_of(const mfs_draft *d) {
    const mfs_job *job = d->job;
    if (mfs_domain_rounding(&job->scene->domain, 1) == 0)
        return 0;
    if (job->any_held || d->aim->reused)
        return job->scene->count;
    const double loudest = mfs_job_loudness(job, NULL, job->given);
    return (loudest > 0 ? v3_norm(mfs_job_net_load(job, NULL, job->given)) / loudest : 0) +
           d->aim->noise * sqrt(job->scene->count);
}

static double cancelling_of(const mfs_draft *d) {
    const mfs_scene *scene = d->job->scene;
    const double stiffness = exp(STIFF_DIGITS), tolerance = d->refinement->tolerance;
    if (d->recipe->stiff || !d->job->any_held || d->aim->tied)
        return d->recipe->stiff ? stiffness : 1;
    const double closing = fmax(1, mfs_fastest_closing(d->job, tolerance));
    double squeeze = 1;
    for (int32_t i = scene->begin; i < scene->end; i++)
        squeeze = fmax(squeeze, mfs_squeeze_of(d->job, tolerance, i));
    squeeze = mfs_team_most(scene->team, squeeze);
    return fmax(fmax(1, closing / stiffness),
                squeeze > 1 ? exp(LOST_DIGITS) * squeeze / closing : 1);
}

static chooser chooser_of(const mfs_draft *d) {
    const mfs_scene *scene = d->job->scene;
    const double gain =
        d->recipe->modal && mfs_domain_is_closed(&scene->domain) ? 1 : mfs_collective_gain(d->job);
    chooser c = {.draft = d,
                 .cancelling = cancelling_of(d) * mfs_domain_cancelling(&scene->domain),
                 .scale = d->refinement->quiet > 0 ? fmin(gain, d->refinement->quiet) : gain,
                 .net_load = net_load_of(d)};
    for (int64_t pair = scene->first[scene->begin]; pair < scene->first[scene->end]; pair++)
        c.linked |= d->recipe->pairing[pair].treatment == MFS_LINKED;
    c.linked = mfs_team_any(scene->team, c.linked);
    return c;
}

static mfs_route route_for(const chooser *c, double error) {
    mfs_route route = MFS_ROUGHEST;
    while (route > MFS_FULL && error < mfs_route_error(c->draft->refinement->tolerance, route) / 2)
        route--;
    return route;
}

static double last_warm_up(double tolerance) {
    return fmax(LAST_WARM_UP, WARM_UP_MARGIN * tolerance);
}

static void choose_warm_ups(const chooser *c, mfs_recipe *recipe) {
    double error = last_warm_up(c->draft->refinement->tolerance);
    for (mfs_sums *sums = recipe->warm_up; sums < recipe->warm_up + MFS_MOST_WARM_UPS;
         sums++, error *= WARM_UP_GAIN) {
        *sums = sums_for(c, error, 0);
        sums->order = MFS_MIN(sums->order, recipe->sums.order);
        sums->sending = sums->receiving = MFS_MAX(MFS_ROUGH, route_for(c, error));
    }
}

/* Noise is as strong in every mode. An expansion that cuts the high ones off is not symmetric in
 * them, which Lanczos's method does not bear. */
static int order_for_noise(const mfs_draft *d) {
    const int degree = (int)mfs_highest_degree(d);
    return d->aim->noise && degree > 2
               ? mfs_sphere_order(degree, mfs_domain_mirrors(&d->job->scene->domain))
               : 0;
}

/* A correction of free particles has no net loads. The strengths of modes cancel, so they bear no
 * lower levels, nor rougher sums than those of a first check. A narrow link magnifies what lower
 * levels miss, and far more if it is between held spheres. */
static void choose_rough(const chooser *c, double error, mfs_recipe *recipe) {
    const bool held = c->draft->job->any_held;
    const int least_order = order_for_noise(c->draft);
    const double modal = error * exp(SUM_STEP_DIGITS * MFS_MAX(0, c->draft->refinement->round - 1));
    for (int grade = 0; grade < MFS_GRADES; grade++) {
        mfs_sums *sums = &recipe->rough[grade];
        const double own = error * exp(grade);
        *sums = sums_for(c, recipe->modal ? fmin(own, modal) : own, held ? c->net_load : 0);
        sums->unloaded = !held && !recipe->modal && !c->draft->aim->stepping;
        sums->near_only = sums->unloaded && sums->error > NEAR_ONLY_ERROR &&
                          !mfs_domain_echoes(&c->draft->job->scene->domain);
        sums->order = MFS_MIN(MFS_MAX(sums->order, least_order), recipe->sums.order);
        sums->precision = MFS_MIN(sums->precision, recipe->sums.precision);
        const mfs_route roughest = recipe->modal || (held && c->linked) || grade == 0 ? MFS_FULL
                                   : c->linked                                        ? MFS_ROUGH
                                               : MFS_ROUGHEST;
        sums->sending = sums->receiving = MFS_MIN(route_for(c, own / RESIDUAL_SHARPNESS), roughest);
    }
}

static mfs_stopping stopping_of(const chooser *c) {
    const mfs_draft *d = c->draft;
    const mfs_job *job = d->job;
    const mfs_wishes *wishes = &d->aim->wishes;
    const double tolerance = d->refinement->tolerance;
    const bool usual = !wishes->direct && wishes->gmres_tolerance == 0;
    const bool warm = usual && !d->recipe->modal && !c->linked && !job->any_held &&
                      job->scene->count >= MANY_PARTICLES;
    return (mfs_stopping){
        .residual = d->refinement->round == 0 ? wishes->gmres_tolerance : 0,
        .least = LEAST_LEFT * tolerance,
        .most = MOST_LEFT * tolerance,
        .cold = job->conditions->stress ? COLD_STRESS : 1,
        .gain = LEAST_GAIN * exp(d->recipe->stiff ? STIFF_DIGITS : LOST_DIGITS * job->any_held),
        .network = NETWORK_SHARE * tolerance,
        .contact = (job->conditions->moments && d->recipe->modal ? CONTACT_SHARE_OF_MOMENTS
                                                                 : CONTACT_SHARE) *
                   tolerance,
        .noise = tolerance,
        .softest = SOFTEST * pow(mfs_highest_degree(d) + 1, -SOFTENING),
        .warm_ups = warm * (int)fmax(1, fmin(MFS_MOST_WARM_UPS,
                                             -log(last_warm_up(tolerance)) / log(WARM_UP_GAIN))),
        .graded = wishes->gmres_tolerance == 0,
        .screened = usual};
}

static void loosen_for_steps(bool noise, mfs_stopping *stopping) {
    stopping->most *= STEP_LEFT;
    stopping->least = stopping->most / STEP_GAIN;
    stopping->network *= STEP_NETWORK * (noise ? THERMAL_NETWORK : 1);
    stopping->noise *= STEP_NOISE;
    stopping->gain = STEP_GAIN;
}

void mfs_draft_sums(const mfs_draft *d) {
    mfs_recipe *recipe = d->recipe;
    const chooser c = chooser_of(d);
    const int round = d->refinement->round;
    const double tolerance = d->refinement->tolerance, field = mfs_field_tolerance(&d->aim->wishes);
    const double error = mfs_policy_sum_error(
        recipe->modal ? fmin(tolerance, loosest_modal_sum(d)) : tolerance, round);
    recipe->sums = sums_for(&c, error, c.net_load);
    recipe->sums.order = MFS_MAX(recipe->sums.order, order_for_noise(d));
    choose_rough(&c, error, recipe);
    choose_warm_ups(&c, recipe);
    mfs_draft_mesh(d, mfs_policy_sum_error(tolerance, round) * fmin(1, c.scale));
    recipe->stopping = stopping_of(&c);
    if (d->aim->stepping && recipe->modal && !recipe->stiff)
        loosen_for_steps(d->aim->noise, &recipe->stopping);
    d->limits->scale = c.scale;

    /* Fields converge at half the rate of the outputs. */
    recipe->field = sums_for(&c, sqrt(mfs_policy_sum_error(field * field, 1 + round)), c.net_load);
    recipe->field.error /= 2 * c.scale;
    recipe->field.precision = mfs_tree_sums(recipe->field).precision;
    recipe->field_decay = fmax(3, 0.5 * round - 1 - log(field));
}

mfs_stopping mfs_policy_linear(const mfs_aim *aim, mfs_stopping stopping, double share) {
    stopping.residual = fmax(LEAST_RESIDUAL, share * aim->wishes.tolerance);
    stopping.network = stopping.residual / 10;
    stopping.of_solution = true;
    stopping.graded = false;
    stopping.warm_ups = 0;
    return stopping;
}

mfs_stopping mfs_policy_predictor(const mfs_aim *aim, mfs_stopping stopping) {
    stopping.most = PREDICTOR_LEFT * aim->wishes.tolerance;
    return stopping;
}
