/* Which particles have modes, and so how their close pairs are treated.
 *
 * Resolved: the bases are fine enough for the flow in the gap, with the help of a link between
 * spheres. This converges to any tolerance, and its fields are right in the gap.
 *
 * Corrected: the two have only a few modes, and the pair adds what those miss. Its cost does not
 * grow as the gap closes, but the error of three bodies falls only as a power of the degree.
 *
 * Both sides of a close pair must have the same kind of basis. So the choice is made for each
 * cluster of particles that such pairs join, by predicted cost.
 *
 * Whole: a few particles are fitted all together, in place of both. That converges for any shapes
 * and gaps, but has no fields, and its cost grows as a cube. */
#ifndef MFS_POLICY_TREATMENT_H
#define MFS_POLICY_TREATMENT_H

#include "policy/aim.h"

typedef struct {
    bool *modal;          /* of each particle: the first choice, */
    bool *either;         /* whether the other could reach the tolerance too, */
    int32_t *cluster;     /* and the first member of its cluster */
    bool visible;         /* every gap can be resolved finely enough for its fields */
    double tolerance;     /* to work to: looser than the wish, if that is out of reach or of time */
    bool hurried;         /* it is of time */
    bool crowd;           /* many particles, none with modes, whose check is to be the answer */
    double slack;         /* by this factor, their recipes may be looser than `tolerance` */
    double seconds[2];    /* predicted, were all resolved, and were all corrected */
    double switching[2];  /* the predicted seconds of the other treatment, for the clusters without
                             modes and with; infinite if it is not to be tried */
    bool linkable;        /* every pair that is hard to resolve could be a link */
    bool whole;           /* a whole fit comes before all that */
    bool witnessed;       /* or else checks the corrections that were forced */
    double whole_seconds; /* predicted; infinite if there is to be none */
    double whole_tolerance; /* that it works to */
} mfs_choice;

/* The arrays are in `pool`. Fails if the aim forces a treatment that a pair cannot take.
 * Collective. */
mfs_status mfs_choose_treatments(const mfs_aim *aim, const mfs_job *job, mfs_pool *pool,
                                 mfs_choice *choice);

/* Whether that should cost less than refining particle i past this recipe, in which it has
 * `excess` times the tolerance. */
bool mfs_had_better_switch(const mfs_choice *choice, const mfs_job *job, const mfs_recipe *recipe,
                           int32_t i, double excess);

#endif
