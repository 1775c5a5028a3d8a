/* The rules for close pairs of spheres: which pairs are links, and how finely each is resolved. */
#ifndef MFS_DISCRETISE_LINK_RULES_H
#define MFS_DISCRETISE_LINK_RULES_H

#include "discretise/refinement.h"
#include "problem/settings.h"
#include "sum/plan.h"

/* The least gap that is promised, over the smaller radius. */
#define MFS_LEAST_GAP 1e-4

/* Fills in the plan's halves and links, all but their matrices. This and the next are collective.
 */
mfs_status mfs_rule_links(const mfs_settings *settings, mfs_refinement refinement, const bool *held,
                          mfs_catalogue *catalogue, mfs_plan *plan);

/* A sphere whose link has a gap below that, or -1. */
int32_t mfs_rule_too_close(const mfs_plan *plan);

/* The rate, as in rules.c, of the field that sphere i gets from the other of a linked pair: that of
 * its other links. Infinite if there are none. */
double mfs_rule_linked_rate(const mfs_plan *plan, int32_t i, int64_t pair);

#endif
