/* The points of one body: its levels, and its fit. */
#ifndef MFS_DISCRETISE_BODY_RULES_H
#define MFS_DISCRETISE_BODY_RULES_H

#include "body/body.h"
#include "problem/settings.h"

extern const int MFS_LEVEL_POINTS[MFS_LEVELS];

/* Fills in a new body's measures, and the rule of each level. */
void mfs_rule_body(const mfs_settings *settings, const mfs_physics *physics, mfs_body *body);

/* The proxy points of a fit that serves this level. */
int mfs_rule_fit_points(const mfs_body *body, int level);

mfs_fit_rule mfs_rule_fit(const mfs_settings *settings, const mfs_body *body, mfs_by_hand hand,
                          int level, int steps, bool observed);

/* The paper's choices for its own points, where the caller has made none. */
mfs_fit_rule mfs_paper_rule(mfs_by_hand hand);

#endif
