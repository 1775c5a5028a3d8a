/* Points of a particle that crowd toward wherever a gap is narrow.
 *
 * Where the gap is g and the two surfaces curve apart at the rate kappa, the flow varies over the
 * length l = sqrt(2 g / kappa), and its singularities are about that deep. Sources are added
 * wherever l is too short for the modes. Nothing assumes that there is only one such place.
 *
 * All is in the particle's own frame, at unit size. */
#ifndef MFS_LUBRICATION_GRADED_H
#define MFS_LUBRICATION_GRADED_H

#include "lubrication/pair.h"

/* Of the diagonal of a fit's Gram matrix. These sources and the modes nearly share some fields. */
#define MFS_GRADED_DAMPING 1e-11

/* No fit is trusted at a gap below this share of the smaller size. */
#define MFS_LEAST_FITTED_GAP 0.99e-6

typedef struct {
    int sources, count;
    int reflected; /* the first so many sources come with their reflections, */
    int *facing;   /* each in the middle of this gap */

    vec3 *source;
    mfs_foot *foot;        /* the collocation points, */
    double *spacing, *gap; /* and these at each */
    double widening;       /* the gap that it was graded for, over the true one */
} mfs_graded;

/* A surface across a gap. */
typedef struct {
    const mfs_form *form; /* NULL for a wall */
    mfs_frame frame;      /* to that form's */
    mfs_plane middle;     /* of the gap; or the wall */
    vec3 contact;
    double gap;
    bool reflects;            /* a source is reflected, if that puts it well inside the other */
    const mfs_graded *graded; /* with the other's sources; NULL if they are not known yet */
} mfs_facing;

typedef struct {
    const mfs_form *form;
    const mfs_facing *facing;
    int facings;
    double reach;    /* the longest l that gets sources */
    double flattest; /* the least kappa */
    double density;  /* the number of sources in a length l */
    int most;        /* sources; with more, the call is MFS_INACCURATE */
    /* The points that hold the modes; with NULL, only the sources are found. */
    const mfs_points *surface;
} mfs_grading;

mfs_status mfs_grade(const mfs_grading *rule, mfs_pool *pool, mfs_graded *graded);

/* Both sides of a pair, with fewer sources than the density asks for if they would be too many. */
mfs_status mfs_grade_pair(const mfs_close_pair *pair, double density, mfs_pool *pool,
                          mfs_graded graded[2]);

/* The rows that take an error at collocation point k, in the axes of the particle's rotation, to
 * three numbers whose squares are its energy. */
mat3 mfs_energy_weights(mfs_equation equation, const mfs_particle *particle,
                        const mfs_graded *graded, int k);

#endif
