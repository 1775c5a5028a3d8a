/* The recipe of a fit of the whole group; see group/group.h. */
#ifndef MFS_RECIPE_WHOLE_H
#define MFS_RECIPE_WHOLE_H

#include "recipe/recipe.h"

/* Of one particle; see group/span.h. */
typedef struct {
    mfs_fit_rule fit;
    int count;       /* of its fields */
    int degree;      /* of the polynomials among them */
    int round;       /* the sources that make the others, */
    double height;   /* and how far those are from its surface */
    int surface;     /* collocation points, beside those in its gaps */
    double reach;    /* the longest length in a gap that gets sources */
    double flattest; /* the least curvature that a gap is taken to have */
} mfs_span_rule;

typedef struct {
    double density; /* of the sources; see lubrication/graded.h */
    mfs_span_rule *span;
    mfs_sums sums;
    double error, gain; /* that the iteration leaves, and by which its residual must fall */
} mfs_whole_recipe;

#endif
