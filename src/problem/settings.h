/* What the caller has chosen. */
#ifndef MFS_PROBLEM_SETTINGS_H
#define MFS_PROBLEM_SETTINGS_H

#include "body/body.h"

typedef struct {
    mfs_point_family family;
    int proxies;
    double ratio, offset;
} mfs_by_hand;

typedef struct {
    double tolerance, field_tolerance;
    double medium[2]; /* by equation: permittivity, viscosity */
    int threads;
    double memory_limit;
    const mfs_kernels *kernels[2]; /* by precision */
    bool direct;
    mfs_by_hand by_hand;
    double gmres_tolerance;
    bool linear; /* nothing may depend on the loads, so that the answer is linear in them */
    mfs_progress *progress;
    void *progress_context;
} mfs_settings;

static inline bool mfs_is_by_hand(const mfs_settings *s) {
    return s->by_hand.family || s->by_hand.proxies || s->by_hand.ratio > 0 || s->by_hand.offset > 0;
}

/* A derivative at a surface has about this many times the error of the field itself. */
#define MFS_DERIVATIVE_ALLOWANCE 30.0

static inline double mfs_field_tolerance(const mfs_settings *s) {
    return s->field_tolerance > 0 ? s->field_tolerance : s->tolerance;
}

static inline mfs_status mfs_tell(const mfs_settings *s, const char *stage, double fraction) {
    const bool stop =
        s->progress && s->progress(s->progress_context, stage, fmin(1, fmax(0, fraction)));
    return stop ? MFS_CANCELLED : MFS_OK;
}

#endif
