#include "policy/whole.h"

#include "lubrication/graded.h"
#include "policy/policy.h"
#include "policy/rules.h"

/* The cost of a large fit goes as this power of its density. */
static const double COST_POWER = 5.6;

/* With mirrors; without them, so many times fewer. */
enum { MOST_PROXIES = 3000, UNMIRRORED = 4 };

/* For the forecast. */
static const double ROWS_PER_COLUMN = 3.2;

enum { MOST_MEMBERS = 100 };

/* Shares of the tolerance that the far field and the iteration may leave. */
static const double FAR_SHARE = 0.01, ITERATION_SHARE = 0.01;

/* Each rung costs about three times the one before. */
static double density_of(double rung) {
    return 1.2 + rung * (0.325 + 0.025 * rung);
}

/* For each component. */
static double smooth_fields(double density) {
    return pow(WHOLE_DEGREE * density + 1, 2);
}

static double reach_of(const mfs_form *form) {
    return WHOLE_REACH * mfs_radius_by_area(form);
}

static mfs_span_rule span_rule_of(const mfs_physics *physics, const mfs_form *form,
                                  double density) {
    const mfs_measures *measures = &form->measures;
    const double fields = smooth_fields(density),
                 alone = pow(WHOLE_OWN_DIGITS * (density + WHOLE_OWN_LEAD) / measures->rate, 2),
                 most = MOST_PROXIES / (measures->images > 1 ? 1.0 : UNMIRRORED);
    const int spare = 32;
    const mfs_by_hand points = {.proxies =
                                    spare + (int)fmax(WHOLE_PROXIES * mfs_unevenness(form) * fields,
                                                      alone / sqrt(1 + pow(alone / most, 2))),
                                .ratio = WHOLE_COLLOCATIONS};
    const mfs_prototype prototype = {*physics, *form, .style.rough = true};
    return (mfs_span_rule){
        .fit = mfs_rule_fit(&prototype, points, 0, 0),
        .count = (int)(physics->components * fields),
        .degree = (int)(WHOLE_POLYNOMIALS * density),
        .round = (int)(WHOLE_PROXIES * fields),
        .height = WHOLE_HEIGHT * mfs_radius_by_area(form),
        .surface = (int)((WHOLE_SURFACE + WHOLE_SLENDER / measures->thickness) * fields),
        .reach = reach_of(form),
        .flattest = WHOLE_FLATTEST / mfs_radius_by_area(form)};
}

/* Over the smaller size; and the same of those between held surfaces. */
static void find_least_gaps(const mfs_job *job, double least[2]) {
    const mfs_scene *scene = job->scene;
    least[0] = least[1] = -1;
    for (int32_t i = scene->begin; i < scene->end; i++)
        for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++) {
            const int32_t j = scene->neighbour[pair].other;
            const double gap = mfs_pair_gap(scene, i, pair) /
                               fmin(scene->particle[i].size, scene->particle[j].size);
            least[0] = fmax(least[0], -gap);
            least[1] = job->held[i] && job->held[j] ? fmax(least[1], -gap) : least[1];
        }
    mfs_team_reduce(scene->team, MFS_MOST, least, 2);
    least[0] = -least[0];
    least[1] = -least[1];
}

/* Sources by the surface are as sharp as those of links. A held gap turns a mismatch of the far
 * field on its two sides into a load that is greater by size over gap. */
static mfs_sums sums_of(const mfs_job *job, double tolerance) {
    double gap[2];
    find_least_gaps(job, gap);
    const double error = FAR_SHARE * tolerance *
                         (job->physics.equation == MFS_STOKES ? gap[1] : 1) /
                         mfs_domain_cancelling(&job->scene->domain);
    const int order = (int)ceil(log(error) / log(RATIO_ATTAINED * NEAR_RATIO)) + 2;
    return (mfs_sums){.precision = MFS_DOUBLE,
                      .order = MFS_MIN(MFS_MAX_ORDER, order),
                      .error = exp(-LINKED_DIGITS) * error};
}

mfs_status mfs_whole_recipe_of(const mfs_job *job, double tolerance, double rung, mfs_pool *pool,
                               mfs_whole_recipe *recipe) {
    const mfs_scene *scene = job->scene;
    *recipe =
        (mfs_whole_recipe){.density = density_of(rung),
                           .span = MFS_TAKE(pool, scene->count, mfs_span_rule),
                           .sums = sums_of(job, mfs_policy_sum_error(tolerance, (int)ceil(rung))),
                           .error = ITERATION_SHARE * tolerance,
                           .gain = LEAST_GAIN * exp(STIFF_DIGITS)};
    for (int32_t i = 0; i < scene->count && recipe->span; i++)
        recipe->span[i] = span_rule_of(&job->physics, &scene->particle[i].form, recipe->density);
    return recipe->span ? MFS_OK : MFS_NO_MEMORY;
}

double mfs_whole_seconds(double rows, double columns) {
    return WHOLE_SECONDS * rows * columns * (columns + WHOLE_OVERHEAD) / 1e11;
}

double mfs_whole_room(double rung, double growth) {
    const double most = density_of(rung) * pow(growth, 1 / COST_POWER), step = 0.05;
    double room = 0;
    while (rung + room < MFS_LAST_RUNG - step / 2 && density_of(rung + room + step) <= most)
        room += step;
    return room;
}

const char *mfs_whole_obstacle(const mfs_aim *aim, const mfs_job *job) {
    const mfs_scene *scene = job->scene;
    if (!aim->once)
        return "serves only a single solve";
    if (mfs_wishes_plain(&aim->wishes) || aim->wishes.degree > 0 || aim->wishes.gmres_tolerance > 0)
        return "cannot go with the direct summation, or with anything that is set by hand";
    if (scene->count > MOST_MEMBERS)
        return "takes at most 100 particles";
    for (int32_t i = 0; i < scene->count; i++)
        if (scene->particle[i].form.measures.rough)
            return "needs smooth shapes";
    double gap[2];
    find_least_gaps(job, gap);
    return gap[0] < MFS_LEAST_FITTED_GAP ? "needs gaps of at least 1e-6 of the smaller size" : NULL;
}

/* Its sources over the squared density. They lie on rings, from the length of the gap's own flow
 * out to the reach. A thin shape's must be as close as they are deep. */
static double sources_toward(const mfs_scene *scene, int32_t i, int64_t pair) {
    const mfs_neighbour *n = &scene->neighbour[pair];
    const mfs_particle *own = &scene->particle[i];
    const double gap = mfs_pair_gap(scene, i, pair),
                 radius = mfs_joint_radius(own->size * own->form.measures.thickness, n->bluntness),
                 length = fmax(gap, sqrt(2 * gap * radius));
    return mfs_image_faces(mfs_pair_image(scene, pair), n->other == i)
               ? WHOLE_SOURCES * fmax(0, log(reach_of(&own->form) * own->size / length)) /
                     sqrt(own->form.measures.thickness)
               : 0;
}

double mfs_whole_forecast(const mfs_job *job, double tolerance) {
    const mfs_scene *scene = job->scene;
    const double wanted =
        (-log(tolerance) - (job->physics.equation == MFS_LAPLACE) * WHOLE_LAPLACE_DIGITS) /
        WHOLE_GAIN;
    double sources = 0, seconds = 0;
    for (int32_t i = scene->begin; i < scene->end; i++)
        for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++)
            sources += sources_toward(scene, i, pair);
    sources = mfs_team_sum(scene->team, sources);
    for (int rung = 0; rung <= MFS_LAST_RUNG && (rung < 2 || density_of(rung - 2) < wanted);
         rung++) {
        const double density = density_of(rung),
                     columns = job->physics.components * scene->count * smooth_fields(density) +
                               job->physics.potentials * sources * density * density;
        const double own = mfs_whole_seconds(ROWS_PER_COLUMN * columns, columns);
        const bool spare = rung > 1 && density_of(rung - 1) >= wanted;
        seconds += own < MFS_MOST_WHOLE_SECONDS ? own : spare ? MFS_MOST_WHOLE_SECONDS : INFINITY;
    }
    return seconds;
}
