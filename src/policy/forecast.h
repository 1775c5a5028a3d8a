/* What it would cost to resolve the close pairs of each cluster, or to correct them. */
#ifndef MFS_POLICY_FORECAST_H
#define MFS_POLICY_FORECAST_H

#include "policy/aim.h"

/* What the close pairs of a particle, or of a cluster, are predicted to take. */
typedef struct {
    float resolved, corrected; /* seconds; infinite where that cannot reach the tolerance */
    float points;              /* to resolve the hardest */
    float degree;              /* that the modes would need */
    float sides;               /* of close pairs */
    bool hard, fitted;         /* some pair converges slowly; some such is not of two spheres */
    bool beyond;               /* or would need more points than there are */
    bool unforeseen;           /* or cannot be linked, so that resolving it may take far longer */
    bool squeezed;             /* or is held, and so narrow that resolving it may still miss */
} mfs_forecast;

typedef struct {
    const mfs_aim *aim;
    const mfs_job *job;
    double tolerance;
    double degree;    /* of the modes that the error of three bodies asks for */
    mfs_forecast *of; /* each particle, and then each cluster at its first member */
    int32_t *cluster;
} mfs_survey;

/* Gives each particle the first of those that close pairs join it to. Collective. */
mfs_status mfs_find_clusters(const mfs_scene *scene, int32_t *cluster);

/* Sets the degree and each forecast. `closing` is from mfs_fastest_closing. Collective. */
mfs_status mfs_forecast_all(mfs_survey *s, double closing);

/* Of one particle, whose shape has so many copies. */
double mfs_modes_seconds(const mfs_job *job, double degree, double copies);

bool mfs_cannot_resolve(const mfs_survey *s, int32_t i, int64_t pair);
bool mfs_cannot_correct(const mfs_scene *scene, int32_t i, int64_t pair);

#endif
