#include "spheroids.h"

#include "support.h"

static const double AXES[3] = {0.5, 0.5, 1}, WEIGHT = 4, LEAST_GAP = 0.02, STEP = 0.05;

enum { NODES = 1000, SETTLING_TIME = 2 };

/* The height of the centre when it touches. */
static double reach(double cosine) {
    return hypot(AXES[0] * sqrt(fmax(0, 1 - cosine * cosine)), AXES[2] * cosine);
}

/* Places them at the quantiles of the equilibrium, and returns its mean tilt. */
static double place(bodies *b, int copies) {
    double below[NODES + 1] = {0}, moment = 0;
    for (int k = 0; k < NODES; k++) {
        const double cosine = (k + 0.5) / NODES, weight = exp(-WEIGHT * reach(cosine));
        below[k + 1] = below[k] + weight;
        moment += weight * cosine * cosine;
    }
    for (int i = 0, k = 0; i < copies; i++) {
        while (below[k + 1] < (i + 0.5) / copies * below[NODES])
            k++;
        const double cosine = (k + 0.5) / NODES,
                     gap = LEAST_GAP - log((7 * i % copies + 0.5) / copies) / WEIGHT;
        add_body(b, v3(1e4 * i, 0, reach(cosine) + gap), AXES,
                 (double[]){1 + cosine, sqrt(1 - cosine * cosine), 0, 0});
        b->given[6 * i + 2] = -WEIGHT;
    }
    return moment / below[NODES];
}

static statistic over_copies(const double *each, int copies, double boltzmann) {
    double mean = 0, square = 0;
    for (int i = 0; i < copies; i++) {
        mean += each[i] / copies;
        square += each[i] * each[i] / copies;
    }
    return (statistic){mean, sqrt((square - mean * mean) / (copies - 1)), boltzmann};
}

spheroid_run run_spheroids(int copies, int time, double midpoint) {
    bodies b = {0};
    const double tilt = place(&b, copies);
    mfs_solver *s = solver_for(&b, 0.1);
    assert_done(s, mfs_solver_set_wall(s, 1));
    mfs_simulation *sim = brownian_for(s, LEAST_GAP, STEP, midpoint);
    assert_done(s, mfs_simulation_set_loads(sim, b.given));
    double gaps[MOST] = {0}, tilts[MOST] = {0};
    for (int now = SETTLING_TIME + 1; now <= time; now++) {
        assert_done(s, mfs_simulation_advance(sim, now));
        mfs_simulation_state(sim, b.centres, b.turns, NULL);
        for (int i = 0; i < copies; i++) {
            const double cosine = m3_from_quaternion(b.turns + 4 * i).row[2].e[2];
            gaps[i] += (b.centres[3 * i + 2] - reach(cosine)) / (time - SETTLING_TIME);
            tilts[i] += cosine * cosine / (time - SETTLING_TIME);
        }
    }
    mfs_simulation_destroy(sim);
    mfs_solver_destroy(s);
    return (spheroid_run){over_copies(gaps, copies, LEAST_GAP + 1 / WEIGHT),
                          over_copies(tilts, copies, tilt)};
}
