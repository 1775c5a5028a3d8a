#include "policy/policy.h"

#include "policy/rules.h"

/* Below this tolerance, levels and fits need the digits that the normal equations lose. */
static const double ROUGH_TOLERANCE = 1e-6;

/* Past so many digits, a level's check surface would show rounding; and the far field runs out of
 * orders unless it starts farther away. */
static const double MOST_DIGITS = 18, TIGHT_DIGITS = 16;

/* Modes are matched on the surface itself, so their levels are the same at every tolerance. */
static const double MODAL_DIGITS = 4;

/* A gap to the wall, or between held spheres, shows so many times more of what is uneven in their
 * modes. Among many close pairs, the error of three bodies hides that. */
static const double MAGNIFIED = 10;
enum { MANY = 200 };

double mfs_policy_near_ratio(const mfs_wishes *wishes) {
    return wishes->direct
               ? 0
               : NEAR_RATIO * (-log(wishes->tolerance) < TIGHT_DIGITS ? 1 : RATIO_ATTAINED);
}

static double close_sides(const mfs_scene *scene) {
    double count = 0;
    for (int32_t i = scene->begin; i < scene->end; i++)
        for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++)
            count += mfs_pair_gap(scene, i, pair) < MFS_CLOSE_GAP * scene->particle[i].size;
    return mfs_team_sum(scene->team, count);
}

/* The least gap of any rough particle, over its size, in steps so that levels last. */
static double clearance_of(const mfs_scene *scene) {
    double least = 1;
    for (int32_t i = scene->begin; i < scene->end; i++)
        for (int64_t pair = scene->first[i];
             pair < scene->first[i + 1] && scene->particle[i].form.measures.rough; pair++)
            least = fmin(least, scene->neighbour[pair].gap / scene->particle[i].size);
    return exp2(floor(2 * log2(-mfs_team_most(scene->team, -least))) / 2);
}

/* A slit's grid needs points. */
static int series_degree(const mfs_draft *d) {
    const mfs_scene *scene = d->job->scene;
    bool able = scene->unturned && !mfs_domain_echoes(&scene->domain);
    for (int32_t i = 0; i < scene->count && able; i++)
        able = d->refinement->modal[i];
    return able ? (int)mfs_highest_degree(d) : 0;
}

mfs_status mfs_policy_recipe(const mfs_aim *aim, const mfs_job *job,
                             const mfs_refinement *refinement, mfs_recipe *recipe,
                             mfs_limits *limits) {
    const mfs_scene *scene = job->scene;
    const double tolerance = refinement->tolerance, digits = -log(tolerance);
    const bool stokes = job->physics.equation == MFS_STOKES;
    const bool magnified = (mfs_domain_mirrors(&scene->domain) || (stokes && job->any_held)) &&
                           close_sides(scene) < MANY;
    *recipe = (mfs_recipe){
        .direct = aim->wishes.direct,
        .by_hand = refinement->round == 0 ? aim->wishes.by_hand : (mfs_by_hand){0},
        .style = {{false, tolerance >= ROUGH_TOLERANCE, fmin(MOST_DIGITS, digits),
                   clearance_of(scene)},
                  {true, tolerance >= LOOSE_TOLERANCE, MODAL_DIGITS, 0}},
        /* The next check sees what a pair's drift leaves. */
        .pairs = {.error = tolerance,
                  .squeeze_digits = stokes ? STIFF_DIGITS : 0,
                  .decay = digits / 2 + 1,
                  .drift = refinement->unchecked && aim->stepping && !job->conditions->boundary_data
                               ? 1.5 * sqrt(tolerance)
                               : 0,
                  .isotropic = tolerance >= LOOSE_TOLERANCE * (magnified ? MAGNIFIED : 1)}};
    for (int32_t i = 0; i < scene->count; i++)
        recipe->modal |= refinement->modal[i];
    recipe->stiff = recipe->modal && job->any_held && stokes && !aim->tied;
    recipe->basis = MFS_TAKE(&recipe->pool, scene->count, mfs_basis);
    recipe->foci = MFS_TAKE(&recipe->pool, scene->count, mfs_foci *);
    recipe->pairing = MFS_TAKE(&recipe->pool, scene->first[scene->count], mfs_pairing);
    recipe->share =
        recipe->modal ? MFS_TAKE(&recipe->pool, scene->first[scene->count], float) : NULL;
    *limits = (mfs_limits){false, MFS_TAKE(&recipe->pool, scene->count, float),
                           MFS_TAKE(&recipe->pool, scene->count, uint8_t), 0};
    if (recipe->pool.failed)
        return MFS_NO_MEMORY;
    const mfs_draft draft = {aim, job, refinement, recipe, limits};
    MFS_TRY(mfs_draft_pairs(&draft));
    if (!limits->exhausted) {
        recipe->series = series_degree(&draft);
        MFS_TRY(mfs_draft_levels(&draft));
    }
    mfs_draft_sums(&draft);
    return MFS_OK;
}
