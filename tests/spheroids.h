/* Heavy prolate spheroids over the wall, far apart, in Brownian motion with kT = 1. */
#ifndef MFS_TESTS_SPHEROIDS_H
#define MFS_TESTS_SPHEROIDS_H

typedef struct {
    double mean, error, boltzmann; /* the error is the standard one, over the copies */
} statistic;

typedef struct {
    statistic gap, tilt; /* the tilt is the squared cosine of the long axis with the normal */
} spheroid_run;

/* `midpoint` is a half, or 0 to leave the drift out. */
spheroid_run run_spheroids(int copies, int time, double midpoint);

#endif
