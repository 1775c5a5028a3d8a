/* A job on its way to the tolerance: its answer, and the finer solution that checks it. */
#ifndef MFS_ADAPT_REFINER_H
#define MFS_ADAPT_REFINER_H

#include "iterate/solve.h"
#include "policy/policy.h"
#include "policy/treatment.h"

/* One recipe, its operator, and the solution. */
typedef struct {
    int round;
    mfs_limits limits;
    mfs_operator op;
    mfs_solution solution;
    double seconds; /* that all of it took */
} mfs_stage;

/* Of a whole fit, for the report. The counts of points are the most of any particle. */
typedef struct {
    int unknowns, sources, collocations, order, pairs;
} mfs_whole_facts;

/* The two stages of one choice of treatments, and what they say of the error. */
typedef struct {
    mfs_stage answer, check;
    mfs_screening screening;
    /* The first five are whole on every rank. */
    bool *modal;         /* of each particle */
    uint8_t *steps;      /* of each, in `check` */
    uint8_t *pair_steps; /* and of its pair fits */
    uint8_t *ahead;      /* how many more steps it has than in `answer` */
    float *error;        /* of each */
    float *carried;      /* the part of it that `check` cannot see, because it is no finer there */
    float *pair_doubt;   /* and the part from the exact fits of its corrected pairs */
    float *echo;         /* and that of policy/echo.h */
    int32_t worst;
    double loudest_echo[2]; /* in the last check, and in the one before; else 0 */
    double change;          /* the largest that the last check of the modes made */
    bool few;               /* particles had much of the first such change */
    double estimate;        /* of the answer, or of what was observed */
    mfs_whole_facts whole;  /* zero unless it is of whole fits */
    mfs_pool pool;
} mfs_attempt;

static inline bool mfs_is_whole(const mfs_attempt *at) {
    return at->whole.unknowns > 0;
}

/* The work so far, for the report. */
typedef struct {
    int iterations, check_iterations, refinements;
    double setup_seconds, bytes, traffic;
} mfs_tally;

/* Set the first three, and pose the job. A zeroed one is empty. */
typedef struct {
    mfs_job job;
    mfs_aim aim;
    mfs_caches *caches;
    const mfs_constraints *contacts; /* during a solve; may be NULL */
    mfs_choice choice;
    mfs_attempt at;
    bool observed;   /* fields are wanted, so both stages keep their unknowns */
    bool deferred;   /* the first treatment was left for the other, with steps to spare */
    bool patient;    /* which is not to happen again */
    double rung;     /* the highest of any whole fit */
    double to_beat;  /* the estimate of a whole fit that has missed; else 0 */
    double start;    /* for the time limit */
    double deadline; /* of the attempt, if an earlier one has an answer */
    mfs_tally tally;
    mfs_pool pool;
} mfs_refiner;

/* Something other than the outputs that must meet the tolerance: fields, or a matrix. */
typedef struct {
    int64_t length;
    void *context;
    /* `coarser` is NULL, or has the values of the stage before. */
    mfs_status (*observe)(void *context, const mfs_stage *stage, const double *coarser,
                          double *values);
    /* Raises each particle's error to the relative change in the values that belong to it. */
    void (*compare)(const void *context, const double *coarser, const double *finer, float *error);
    double *values; /* set to those of the answer */
} mfs_observer;

static inline double mfs_goal(const mfs_refiner *r) {
    return r->observed ? mfs_field_tolerance(&r->aim.wishes) : r->choice.tolerance;
}

/* That which the recipes are written for. */
static inline double mfs_working_tolerance(const mfs_refiner *r) {
    return r->choice.tolerance * r->choice.slack;
}

/* All of these are collective. */

/* Starts r->at anew, with no steps taken. */
mfs_status mfs_attempt_begin(mfs_refiner *r, const bool *modal);
void mfs_attempt_release(mfs_attempt *at);

/* Has the policy write the recipe of r->at's steps, and plans its operator. If
 * stage->limits.exhausted, there is no such recipe. */
mfs_status mfs_stage_plan(mfs_refiner *r, mfs_stage *stage, int round, bool unchecked);

/* The least memory in which it can be solved, on the rank that needs most. */
double mfs_stage_bytes(const mfs_refiner *r, const mfs_stage *stage);

/* Fails if that is too much. */
mfs_status mfs_stage_check_memory(const mfs_refiner *r, const mfs_stage *stage);

mfs_status mfs_stage_build(mfs_refiner *r, mfs_stage *stage);

/* The solve of a built stage, by its recipe's stopping rule. */
mfs_task mfs_stage_task(const mfs_refiner *r, const mfs_stage *stage);

/* Whether so many more are within the time limit. */
bool mfs_has_time_for(const mfs_refiner *r, double seconds);

void mfs_stage_release(mfs_stage *stage);
void mfs_refiner_release(mfs_refiner *r);

#endif
