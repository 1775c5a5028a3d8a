/* The answer of a whole group to what it is given, and to a field that comes from outside it. */
#ifndef MFS_GROUP_FIT_H
#define MFS_GROUP_FIT_H

#include "group/group.h"

typedef struct {
    const mfs_group *group;
    double *matrix, *factor; /* A, and Cholesky's of its normal equations */
    double *fields;          /* D: each member's output fields, weighted, in its own rows */
    double *projected;       /* A^T D */
    double *moving;          /* the columns that fit each freedom of each member, */
    double *resistance;      /* and their outputs */
    double *inverse;         /* from what is given to all those freedoms, and the gauge */
    double *drive;           /* the background and the slip, as an incoming field */
    /* Of the last answer: its weighted data, its columns, its freedoms, and each member's
     * strengths. */
    double *data, *fitted, *motion, **strengths;
    mfs_pool pool;
} mfs_group_fit;

double mfs_group_fit_bytes(const mfs_group *group);

/* Call with the first set. MFS_INACCURATE if rounding leaves no fit. Release the pool in any case.
 */
mfs_status mfs_group_factorise(mfs_group_fit *fit);

/* Sets the strengths and the job's outputs, for an incoming field in the layout of the rows. Unless
 * `whole`, they are those of a change in that field. */
mfs_status mfs_group_respond(const mfs_group_fit *fit, bool whole, const double *incoming,
                             double *outputs);

/* The error of an output is the work of the last answer's residual against the traction of the
 * output's dual problem. Least squares leave of that its overlap with the dual's own residual, and
 * a noise in proportion to the whole traction. This writes each member's largest such error as its
 * first output. */
mfs_status mfs_group_doubt(const mfs_group_fit *fit, double *doubt);

#endif
