/* Two nearly touching spheres by themselves, solved finely.
 *
 * Let phi_s be the answer that sphere s would give, alone, to its incoming field and its load. What
 * the pair adds to phi_0 + phi_1 is the field eta that equals -phi_1 on sphere 0 and -phi_0 on
 * sphere 1, up to a rigid motion of a free sphere, on which it has no load. The problem is
 * axisymmetric, so each azimuthal wave is a small fit on rings that crowd toward the contact.
 *
 * The pair's frame has z from sphere 0 to sphere 1. Each sphere has its own origin and unit size.
 */
#ifndef MFS_RESOLVED_PAIR_H
#define MFS_RESOLVED_PAIR_H

#include "resolved/rings.h"

typedef struct {
    double ratio, gap; /* the radius of sphere 1, and the gap, over the radius of sphere 0 */
    bool held[2];
    double digits; /* to base e */
    bool wall;     /* sphere 0 stands for it, and has no incoming field */
} mfs_pair_rule;

typedef struct {
    mfs_physics physics;
    mfs_pair_rule rule;
    mfs_rings proxy[2], collocation[2];
    mfs_blocks green; /* from both spheres' proxy rings to both spheres' collocation rings */
} mfs_pair;

/* The field of a sphere of radius `other`, reflected again and again in one of radius `own` across
 * the gap, has harmonics on the latter that fall like exp(-rate * degree). */
static inline double mfs_image_rate(double own, double other, double gap) {
    /* acosh(1 + 2 s^2), in the form that holds for the huge sphere which stands in for a wall. */
    return 2 * asinh(sqrt(gap * (gap + 2 * other) / (4 * own * (own + other + gap))));
}

mfs_status mfs_pair_prepare(mfs_pair *pair, const mfs_physics *physics, mfs_pair_rule rule,
                            int waves, mfs_pool *pool);

/* Vectors hold sphere 0's rings, then sphere 1's, then 2 numbers of each sphere's rigid motions. On
 * input those are what it is given, and on output what eta adds to its answer. */
enum { MFS_PAIR_EXTRA = 4 };

static inline int mfs_pair_row(const mfs_pair *pair, int s) {
    return pair->physics.components *
           (s < 1 ? 0 : pair->collocation[0].count + (s > 1) * pair->collocation[1].count);
}

static inline int mfs_pair_column(const mfs_pair *pair, int s) {
    return pair->physics.potentials *
           (s < 1 ? 0 : pair->proxy[0].count + (s > 1) * pair->proxy[1].count);
}

/* From incoming values on the collocation rings to the strengths of eta, with a block for each
 * wave. */
mfs_status mfs_pair_solve(const mfs_pair *pair, const mfs_blocks *incoming,
                          const mfs_blocks *strengths);

/* The strengths whose field has these values on the collocation rings, with no extra numbers. */
mfs_status mfs_pair_fit(const mfs_pair *pair, const mfs_blocks *data, const mfs_blocks *strengths);

/* The wall is a held sphere 0 that is so much larger than sphere 1, for their gap over the latter's
 * radius. That changes the answer by about its inverse, but past a billion gaps, rounding spoils
 * the rings. */
static inline double mfs_wall_radius(double digits, double gap) {
    return fmin(exp(digits + 3), ldexp(1e9, ilogb(gap)));
}

#endif
