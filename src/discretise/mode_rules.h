/* The rules for corrected pairs: the degree of each particle's modes, and which pairs are close. */
#ifndef MFS_DISCRETISE_MODE_RULES_H
#define MFS_DISCRETISE_MODE_RULES_H

#include "discretise/refinement.h"
#include "problem/settings.h"
#include "sum/plan.h"

/* Sets plan->degree and plan->share, unless some particle has asked for a step past the last
 * degree. Collective. */
mfs_status mfs_rule_modes(const mfs_settings *settings, mfs_refinement refinement, mfs_plan *plan,
                          bool *exhausted);

int mfs_rule_degrees_left(int degree);

/* Of the modes that the exact fits share. */
int mfs_rule_basis_degree(const mfs_settings *settings, const mfs_form *form);

#endif
