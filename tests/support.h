/* Systems of particles for the tests. */
#ifndef MFS_TESTS_SUPPORT_H
#define MFS_TESTS_SUPPORT_H

#include "base/random.h"
#include "base/vec.h"
#include "check.h"
#include "mfsolve.h"

enum { MOST = 160 };

typedef struct {
    int count;
    double centres[3 * MOST], axes[3 * MOST], turns[4 * MOST], given[6 * MOST];
} bodies;

extern const double TRIAXIAL[3], ROUND[3], UPRIGHT[4];

/* With standard normal loads. */
bodies grown(int count, const double axes[3], double gap, uint64_t seed);

void add_body(bodies *b, vec3 centre, const double axes[3], const double turn[4]);
void add_sphere(bodies *b, vec3 centre, double radius);

mfs_solver *solver_for(const bodies *b, double tolerance);

/* With kT = 1 and a fixed step. `midpoint` is a half, or 0 to leave the drift out. */
mfs_simulation *brownian_for(mfs_solver *solver, double least_gap, double step, double midpoint);

/* One solve, which must reach the tolerance. */
void solve(const bodies *b, mfs_problem problem, double tolerance, double *answer);

/* In the norm of the tolerance. */
double error_of(const bodies *b, mfs_problem problem, const double *got, const double *want);

mfs_report report_of(const mfs_solver *solver);

static inline int freedoms_of(mfs_problem problem) {
    return problem <= MFS_RESISTANCE ? 6 : 1;
}

#endif
