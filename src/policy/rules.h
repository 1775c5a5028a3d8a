/* What the policy's files share. */
#ifndef MFS_POLICY_RULES_H
#define MFS_POLICY_RULES_H

#include "geometry/ellipsoid.h"
#include "policy/aim.h"
#include "resolved/pair.h"

/* From this tolerance up, the modes of a sphere answer alike in every orientation, and rounding
 * does not show in those of any shape. */
static const double LOOSE_TOLERANCE = 4e-4;

/* A recipe in the making. */
typedef struct {
    const mfs_aim *aim;
    const mfs_job *job;
    const mfs_refinement *refinement;
    mfs_recipe *recipe;
    mfs_limits *limits;
} mfs_draft;

/* The error of a product on a route. */
static inline double mfs_route_error(double tolerance, mfs_route route) {
    const double error[MFS_ROUTES] = {0, fmin(0.01, 100 * tolerance), 0.03};
    return fmax(tolerance, error[route]);
}

/* The rate of the field that particle i gets from a neighbour, as if both were spheres: itself of
 * equal area, and the other as blunt as it is at the gap but not much thicker than it is. */
static inline double mfs_pair_rate(const mfs_scene *scene, int32_t i, int64_t pair) {
    const mfs_neighbour *n = &scene->neighbour[pair];
    const mfs_particle *own = &scene->particle[i], *other = &scene->particle[n->other];
    return ATTAINED_RATE * sqrt(mfs_unevenness(&own->form)) *
           mfs_image_rate(own->size * mfs_radius_by_area(&own->form),
                          fmin(n->bluntness, 1.5 * other->size * other->form.measures.thickness),
                          n->gap);
}

/* No pair is corrected whose gap is over the larger size, whatever the degree. */
static inline bool mfs_may_be_close(const mfs_scene *scene, int32_t i, int64_t pair) {
    const mfs_neighbour *n = &scene->neighbour[pair];
    return n->gap < MFS_MAX(scene->particle[i].size, scene->particle[n->other].size);
}

/* Of a shape with mirrors. */
static inline double mfs_set_up_seconds(const mfs_job *job, double points) {
    return SET_UP_SECONDS * pow(points * job->physics.potentials / 1e4, 2.5);
}

/* Such a pair has no correction. */
static inline bool mfs_pair_is_rough(const mfs_scene *scene, int32_t i, int64_t pair) {
    return scene->particle[i].form.measures.rough ||
           scene->particle[scene->neighbour[pair].other].form.measures.rough;
}

/* Free particles carry each other along, so the scale of their answer grows with their number, even
 * under random loads. A wall screens that. */
static inline double mfs_collective_gain(const mfs_job *job) {
    const double neighbours = 12;
    return job->any_held || mfs_domain_mirrors(&job->scene->domain)
               ? 1
               : pow(fmax(1, job->scene->count / neighbours), COLLECTIVE_POWER);
}

/* ---- pairs.c ---- */

/* Whether it may be taken for a sphere; and whether two may, and are close enough to gain by it. */
bool mfs_is_round(const mfs_particle *particle, double tolerance);
bool mfs_can_link(const mfs_scene *scene, double tolerance, int32_t i, int64_t pair);

/* The largest speed over gap between held spheres, in the job's units. Collective. */
double mfs_fastest_closing(const mfs_job *job, double tolerance);

/* A link between held spheres turns a mismatch of their incoming flows into a load that is greater
 * by size over gap. This is the most of that on particle i, and at least 1. It shows unless some
 * closing makes loads as large. */
double mfs_squeeze_of(const mfs_job *job, double tolerance, int32_t i);

/* Of the modes in a first solve, for a compact particle with close neighbours. */
double mfs_usual_degree(double tolerance);

/* Sets each particle's degree and each pair's treatment. Collective. */
mfs_status mfs_draft_pairs(const mfs_draft *draft);

/* Once they are set. */
double mfs_highest_degree(const mfs_draft *draft);

/* ---- foci.c ---- */

/* As mfs_pair_rate, for a linked pair. */
double mfs_linked_rate(const mfs_scene *scene, double tolerance, int32_t i, int64_t pair);

/* The points that would resolve particle i's pairs with these foci, or 0 if it is better without.
 */
double mfs_find_foci(const mfs_job *job, double tolerance, int32_t i, mfs_foci *foci);

/* The rate of any pair of a sphere with foci, in terms of its widest spacing. */
double mfs_focused_rate(const mfs_scene *scene, double tolerance, int32_t i, int64_t pair,
                        const mfs_foci *foci);

/* ---- demand.c ---- */

/* The points that would resolve a pair of this rate, as if the particle had mirrors; and the most
 * that are worth trying. */
double mfs_points_for(const mfs_job *job, double tolerance, const mfs_form *form, double rate);
double mfs_most_points(const mfs_job *job);

/* ---- levels.c ---- */

/* Sets the rest of each basis and pairing. Collective. */
mfs_status mfs_draft_levels(const mfs_draft *draft);

/* ---- mesh.c ---- */

/* Replaces the tree in the recipe's sums, if a mesh reaches this error at less cost; and likewise
 * in its rough ones. */
void mfs_draft_mesh(const mfs_draft *draft, double error);

/* ---- sums.c ---- */

/* Sets the sums and the stopping rule. Collective. */
void mfs_draft_sums(const mfs_draft *draft);

#endif
