/* What the policy is asked for. Only this folder and adapt/ see a tolerance. */
#ifndef MFS_POLICY_AIM_H
#define MFS_POLICY_AIM_H

#include "problem/job.h"
#include "recipe/recipe.h"

/* The caller's settings that change the answer. */
typedef struct {
    double tolerance, field_tolerance;
    double time_limit; /* 0 for none, as are the rest */
    mfs_close_pairs close_pairs;
    int degree;
    bool direct;
    mfs_by_hand by_hand;
    double gmres_tolerance;
} mfs_wishes;

typedef struct {
    mfs_wishes wishes;
    bool once;     /* only the outputs of this one job are wanted */
    bool noise;    /* every particle must have modes */
    bool reused;   /* the recipe will serve loads of any kind */
    bool tied;     /* the particles are one rigid body, so that no pair needs a correction */
    bool stepping; /* it will serve many steps, so it must pass without the help of its check */
} mfs_aim;

/* How far a recipe is beyond the first choice. */
typedef struct {
    double
        tolerance;  /* that it works to, which is looser than the wish where that is out of reach */
    int round;      /* of the sums */
    uint8_t *steps; /* of each particle */
    uint8_t *pair_steps; /* likewise, of its pair fits */
    bool *modal;         /* likewise */
    double quiet;        /* the answer's scale over what the particles send; 0 if it is not known */
    bool observed;       /* fields are wanted */
    bool unchecked;      /* it is for a step between two checks */
} mfs_refinement;

/* A derivative at a surface has about this many times the error of the field itself. */
#define MFS_DERIVATIVE_ALLOWANCE 30.0

static inline double mfs_field_tolerance(const mfs_wishes *wishes) {
    return wishes->field_tolerance > 0 ? wishes->field_tolerance : wishes->tolerance;
}

/* Whether the wishes ask for the paper's system, in which no pair has a treatment of its own. */
static inline bool mfs_wishes_plain(const mfs_wishes *wishes) {
    return wishes->direct || mfs_is_by_hand(&wishes->by_hand);
}

/* The error of the modes falls as a low power of their degree, and not evenly. So a check is this
 * many steps ahead, for its difference to tell that error. */
enum { MFS_MODAL_STRIDE = 2 };

enum { MFS_MOST_PAIR_STEPS = 3 };

/* Where the error is on so few particles, two degrees may agree by accident in every output, so a
 * solve takes three. One that has no more particles than this starts a stride lower. */
enum { MFS_FEW_ERRORS = 12 };

static inline bool mfs_may_take_three_degrees(const mfs_aim *aim) {
    return !aim->stepping && !aim->reused && aim->wishes.degree == 0;
}

/* The check is the better solution, and may be the one that is returned, unless its recipe is to be
 * used again or has been fixed. */
static inline bool mfs_may_judge_check(const mfs_aim *aim) {
    return !aim->stepping && aim->wishes.degree == 0;
}

/* Up to so many particles, a step of refinement is cheap. */
enum { MFS_FEW_PARTICLES = 50 };

/* Foci cost a set-up in each configuration. */
static inline bool mfs_may_focus(const mfs_aim *aim) {
    return !aim->stepping && !aim->tied && !mfs_wishes_plain(&aim->wishes);
}

/* What the rules could not grant. */
typedef struct {
    bool exhausted; /* some particle asked for a step past its last */
    float
        *shortfall; /* of each: the digits that one more step would gain, if a cap binds; else 0 */
    uint8_t *steps_left; /* of each */
    double scale;        /* of the answer that the sums were chosen for; see mfs_refinement.quiet */
} mfs_limits;

#endif
