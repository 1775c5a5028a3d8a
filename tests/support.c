#include "support.h"

#include "dynamics/state.h"

const double TRIAXIAL[3] = {0.4, 0.6, 1}, ROUND[3] = {1, 1, 1}, UPRIGHT[4] = {1, 0, 0, 0};

bodies grown(int count, const double axes[3], double gap, uint64_t seed) {
    bodies b = {.count = count};
    assert_int_equal(
        mfs_grow_cluster(count, axes, gap, MFS_GAP_BETWEEN_SURFACES, seed, b.centres, b.turns),
        MFS_OK);
    for (int k = 0; k < 3 * count; k++)
        b.axes[k] = axes[k % 3];
    for (int k = 0; k < 6 * MOST; k++)
        b.given[k] = mfs_normal(&seed);
    return b;
}

void add_body(bodies *b, vec3 centre, const double axes[3], const double turn[4]) {
    v3_store(b->centres + 3 * b->count, centre);
    memcpy(b->axes + 3 * b->count, axes, 3 * sizeof *axes);
    memcpy(b->turns + 4 * b->count++, turn, 4 * sizeof *turn);
}

void add_sphere(bodies *b, vec3 centre, double radius) {
    add_body(b, centre, (double[]){radius, radius, radius}, UPRIGHT);
}

mfs_solver *solver_for(const bodies *b, double tolerance) {
    mfs_solver *s = mfs_solver_create();
    assert_done(s, mfs_solver_set_tolerance(s, tolerance));
    assert_done(s, mfs_solver_set_particles(s, b->count, b->centres, b->axes, b->turns));
    return s;
}

mfs_simulation *brownian_for(mfs_solver *solver, double least_gap, double step, double midpoint) {
    mfs_simulation *sim = mfs_simulation_create(solver);
    assert_done(solver, mfs_simulation_set_kT(sim, 1));
    assert_done(solver, mfs_simulation_set_min_gap(sim, least_gap));
    assert_done(solver, mfs_simulation_set_fixed_step(sim, step));
    sim->midpoint = midpoint;
    return sim;
}

void solve(const bodies *b, mfs_problem problem, double tolerance, double *answer) {
    mfs_solver *s = solver_for(b, tolerance);
    assert_done(s, mfs_solver_solve(s, problem, b->given, answer));
    mfs_solver_destroy(s);
}

double error_of(const bodies *b, mfs_problem problem, const double *got, const double *want) {
    const int modes = freedoms_of(problem);
    double weighted[2][6 * MOST] = {{0}};
    for (int k = 0; k < modes * b->count; k++) {
        const double *axes = b->axes + 3 * (k / modes),
                     size = fmax(axes[0], fmax(axes[1], axes[2]));
        const double weight = k % modes < 3 ? 1 : problem == MFS_MOBILITY ? size : 1 / size;
        weighted[0][k] = weight * got[k];
        weighted[1][k] = weight * want[k];
    }
    return relative_error(weighted[0], weighted[1], modes * b->count);
}

mfs_report report_of(const mfs_solver *solver) {
    mfs_report report = {.size = sizeof report};
    mfs_solver_report(solver, &report);
    return report;
}
