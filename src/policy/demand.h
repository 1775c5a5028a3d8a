/* From the digits that are wanted, and the rate at which an error falls, to a level. */
#ifndef MFS_POLICY_DEMAND_H
#define MFS_POLICY_DEMAND_H

#include "policy/rules.h"

typedef struct {
    double digits;
    double lubrication;
    double gain; /* in the count of points, by their foci */
    int first_cap, last;
    double step; /* the digits that each step adds */
} mfs_demand;

/* For a form with mirrors; and from that, for any. */
mfs_demand mfs_demand_of(const mfs_job *job, double tolerance);
mfs_demand mfs_demand_for(mfs_demand d, const mfs_form *form);

/* The highest level that a fit may serve. */
int mfs_last_fit(const mfs_demand *d, const mfs_form *form);

/* The degree, and the level, at which an error that falls like exp(-rate * degree) is small enough.
 * Each step takes at least one level more. */
double mfs_degree_for(const mfs_demand *d, double rate, int step);
int mfs_level_for(const mfs_demand *d, double rate, int steps, bool *capped);

/* The fit of a rough form. Its error falls as a low power, so each step takes two levels. */
int mfs_level_of_rough(double tolerance, const mfs_demand *d, const mfs_form *form, int steps,
                       bool *capped);

#endif
