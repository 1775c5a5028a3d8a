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
    bool noise;    /* every particle must have modes */
    bool reused;   /* the recipe will serve loads of any kind */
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

#endif
