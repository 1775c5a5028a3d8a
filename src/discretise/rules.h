/* Every choice that follows from the tolerance, the shapes and the gaps. These rules only decide
 * the cost: the error estimate has the last word on accuracy, and asks for more where they fall
 * short. */
#ifndef MFS_DISCRETISE_RULES_H
#define MFS_DISCRETISE_RULES_H

#include "body/store.h"
#include "discretise/body_rules.h"
#include "discretise/refinement.h"
#include "problem/settings.h"
#include "sum/product.h"

/* What the rules could not grant. */
typedef struct {
    bool exhausted;   /* some particle asked for a step past the last level */
    float *shortfall; /* of each particle: the digits (base e) that one more step would gain, where
                         a cap on the level binds; else 0 */
} mfs_limits;

double mfs_rule_near_ratio(const mfs_settings *settings);

/* Fills in a plan that has just begun, and requests its operators of the store. Collective. */
mfs_status mfs_rule_plan(const mfs_settings *settings, mfs_refinement refinement, const bool *held,
                         mfs_store *store, mfs_plan *plan, mfs_limits *limits);

/* The points that would resolve a pair of this rate, as if the particle had mirrors; and the most
 * that are worth trying. */
double mfs_rule_points_for(const mfs_settings *settings, const mfs_physics *physics, bool any_held,
                           const mfs_particle *particle, double rate);
double mfs_rule_most_points(const mfs_physics *physics);

/* How many more steps there are for particle i. */
int mfs_rule_steps_left(const mfs_plan *plan, int32_t i);

/* The relative error of a product in this round. */
double mfs_rule_sum_error(const mfs_settings *settings, int round);

/* For a product whose error may be `slack` times the usual. */
mfs_accuracy mfs_rule_accuracy(const mfs_settings *settings, const mfs_plan *plan, int round,
                               double slack);

/* The most relative error that a translation may make, however little its product matters. */
double mfs_rule_roughest_error(const mfs_plan *plan);

/* The images of a net force or charge mostly cancel. The first call gives the accuracy that this
 * asks for, and the second the most that any load could. */
mfs_accuracy mfs_rule_for_net_load(const mfs_plan *plan, mfs_accuracy accuracy, vec3 load);
mfs_accuracy mfs_rule_widest(const mfs_plan *plan, mfs_accuracy accuracy);

/* How many rough reflections start a cold solve for free particles, and their accuracy. */
int mfs_rule_reflections(const mfs_settings *settings, const mfs_plan *plan);
mfs_accuracy mfs_rule_reflection_accuracy(const mfs_settings *settings, const mfs_plan *plan);

/* For fields: the accuracy of their sums, and the height above a body, over its radius, from which
 * a level will do. */
mfs_accuracy mfs_rule_field_accuracy(const mfs_settings *settings, const mfs_plan *plan, int round);
double mfs_rule_field_height(const mfs_settings *settings, int round, int level);

/* The error that an iteration may leave, when it has moved the answer by `moved` from that of the
 * discretisation before. Both are relative. */
double mfs_rule_iteration_error(const mfs_settings *settings, double moved);

/* The factor by which its residual must fall before the outputs' changes tell that error. */
double mfs_rule_least_gain(const mfs_plan *plan);

#endif
