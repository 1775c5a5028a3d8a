/* Boltzmann's heights over the wall, tilts, and distances on a spring, which the steps keep only
 * with the drift and the right reflections. */
#include "dynamics/reflection.h"
#include "spheroids.h"
#include "support.h"

#include <stdlib.h>

/* Heavy unit spheres, far apart, whose mean gap should be the least one plus kT over the weight. */
static double mean_gap_over_boltzmanns(double midpoint) {
    const double least = 0.02, scale = 0.25, step = 0.3;
    enum { SPHERES = 32, STEPS = 100 };
    bodies b = {0};
    for (int i = 0; i < SPHERES; i++) {
        add_sphere(&b, v3(1e4 * i, 0, 1 + least - scale * log((i + 0.5) / SPHERES)), 1);
        b.given[6 * i + 2] = -1 / scale;
    }
    mfs_solver *s = solver_for(&b, 0.05);
    assert_done(s, mfs_solver_set_wall(s, 1));
    mfs_simulation *sim = mfs_simulation_create(s);
    assert_done(s, mfs_simulation_set_kT(sim, 1));
    assert_done(s, mfs_simulation_set_min_gap(sim, least));
    assert_done(s, mfs_simulation_set_loads(sim, b.given));
    assert_done(s, mfs_simulation_set_fixed_step(sim, step));
    sim->midpoint = midpoint;
    double sum = 0;
    for (int k = 1; k <= 10; k++) {
        assert_done(s, mfs_simulation_advance(sim, step * STEPS * k / 10));
        mfs_simulation_state(sim, b.centres, NULL, NULL);
        for (int i = 0; i < SPHERES && k > 2; i++)
            sum += (b.centres[3 * i + 2] - 1) / (8 * SPHERES);
    }
    mfs_simulation_destroy(sim);
    mfs_solver_destroy(s);
    return sum / (least + scale);
}

enum { PAIRS = 24 };
static const double STIFFNESS = 16;

static int pull(void *context, double time, const double *centres, const double *orientations,
                double *given) {
    (void)context, (void)time, (void)orientations;
    for (int i = 0; i < 2 * PAIRS; i++) {
        const vec3 d = v3_sub(v3_load(centres + 3 * (i ^ 1)), v3_load(centres + 3 * i));
        v3_store(given + 6 * i, v3_scale(STIFFNESS * (1 - 2 / v3_norm(d)), d));
    }
    return 0;
}

/* Pairs of unit spheres, whose distance r should have the weight r^2 exp(-k (r - 2)^2 / 2). */
static double mean_stretch_over_boltzmanns(double midpoint) {
    const double least = 0.02;
    double weight = 0, moment = 0, sum = 0;
    for (int k = 0; k < 3000; k++) {
        const double gap = least + 1e-3 * (k + 0.5),
                     own = pow(2 + gap, 2) * exp(-STIFFNESS * gap * gap / 2);
        weight += own;
        moment += own * gap;
    }
    bodies b = {0};
    for (int i = 0; i < PAIRS; i++) {
        add_sphere(&b, v3(1e4 * i, 0, 0), 1);
        add_sphere(&b, v3(1e4 * i, 0, 2 + moment / weight), 1);
    }
    mfs_solver *s = solver_for(&b, 0.05);
    mfs_simulation *sim = mfs_simulation_create(s);
    assert_done(s, mfs_simulation_set_kT(sim, 1));
    assert_done(s, mfs_simulation_set_min_gap(sim, least));
    assert_done(s, mfs_simulation_set_forces(sim, pull, NULL));
    assert_done(s, mfs_simulation_set_fixed_step(sim, 0.4));
    sim->midpoint = midpoint;
    for (int k = 1; k <= 10; k++) {
        assert_done(s, mfs_simulation_advance(sim, 2.8 * k));
        mfs_simulation_state(sim, b.centres, NULL, NULL);
        for (int i = 0; i < PAIRS && k > 2; i++)
            sum += v3_norm(v3_sub(v3_load(b.centres + 6 * i), v3_load(b.centres + 6 * i + 3))) - 2;
    }
    mfs_simulation_destroy(sim);
    mfs_solver_destroy(s);
    return sum / (8 * PAIRS) / (moment / weight);
}

TEST(spheres_on_springs_keep_their_distances_only_with_the_drift) {
    assert_near(mean_stretch_over_boltzmanns(0.5), 1, 0.07);
    assert_below(mean_stretch_over_boltzmanns(0), 0.93);
}

TEST(heavy_spheres_keep_their_heights) {
    assert_near(mean_gap_over_boltzmanns(0.5), 1, 0.2);
}

TEST(without_the_drift_they_sink) {
    assert_below(mean_gap_over_boltzmanns(0), 0.7);
}

TEST(heavy_spheroids_keep_their_gaps_and_tilts_only_with_the_drift) {
    const spheroid_run run = run_spheroids(20, 7, 0.5), without = run_spheroids(20, 7, 0);
    assert_near(run.gap.mean, run.gap.boltzmann, 2.5 * run.gap.error);
    assert_near(run.tilt.mean, run.tilt.boltzmann, 2.5 * run.tilt.error);
    assert_below(without.gap.mean, without.gap.boltzmann - 2.5 * without.gap.error);
}

/* Drives the first body along the normal, just past the least gap. What the reflection adds to the
 * step must be the motion under a force at the contact. */
static void check_reflection(bodies *b, bool wall) {
    const double depth = 1e-4;
    const int last = b->count - 1;
    mfs_solver *s = solver_for(b, 0.01);
    assert_done(s, mfs_solver_set_wall(s, wall));
    const mfs_contact c =
        mfs_image_contact(&(mfs_image){.mirrored = wall}, &s->particles[0], &s->particles[last]);
    double want[12], got[12] = {0};
    for (int side = 0; side <= last; side++) {
        const vec3 force = v3_scale(2 * side - 1, c.normal);
        v3_store(b->given + 6 * side, force);
        v3_store(b->given + 6 * side + 3, v3_cross(c.arm[side], force));
    }
    assert_done(s, mfs_solver_solve(s, MFS_MOBILITY, b->given, want));
    mfs_simulation *sim = mfs_simulation_create(s);
    assert_done(s, mfs_simulation_set_kT(sim, 1));
    assert_done(s, mfs_simulation_set_min_gap(sim, c.gap - depth));
    assert_done(s, mfs_simulation_advance(sim, 0));
    mfs_hard_pairs pairs = {0};
    assert_done(s, mfs_find_hard_pairs(sim, &pairs));
    memset(sim->motion, 0, 6 * (size_t)b->count * sizeof *sim->motion);
    v3_store(sim->motion, v3_scale(2 * depth, c.normal));
    assert_done(s, mfs_move_with_reflections(sim, &pairs, 1));
    for (int i = 0; i <= last; i++) {
        const int at = 3 * b->count + 4 * i;
        const mat3 turn = m3_multiply(m3_from_quaternion(sim->trial + at),
                                      m3_transpose(m3_from_quaternion(sim->state + at)));
        for (int k = 0; k < 3; k++) {
            got[6 * i + k] = sim->trial[3 * i + k] - sim->state[3 * i + k] - sim->motion[6 * i + k];
            got[6 * i + 3 + k] = turn.row[(k + 2) % 3].e[(k + 1) % 3];
        }
    }
    double opening = 0;
    for (int k = 0; k < 6 * b->count; k++)
        opening += b->given[k] * want[k];
    for (int k = 0; k < 6 * b->count; k++)
        want[k] *= 2 * depth / opening;
    assert_below(relative_error(got, want, 6 * b->count), 0.05);
    free(pairs.pair);
    mfs_simulation_destroy(sim);
    mfs_solver_destroy(s);
}

TEST(a_reflection_goes_along_the_mobility_times_the_normal) {
    bodies leaning = {0}, pair = {0};
    const double turn[4] = {0.9, 0.4, 0.2, 0.1};
    add_body(&leaning, v3(0, 0, 2.43), (double[]){1.2, 1.8, 3}, turn);
    check_reflection(&leaning, true);
    for (int order = 0; order < 2; order++) {
        pair.count = 0;
        add_body(&pair, v3(0, 0, 0), (double[]){0.4, 0.6, 1 + 0.1 * order}, turn);
        add_body(&pair, v3(0.3, 0.2, 1.7 + 0.03 * order), (double[]){0.5, 0.5, 1.05}, UPRIGHT);
        check_reflection(&pair, false);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(heavy_spheres_keep_their_heights),
        cmocka_unit_test(spheres_on_springs_keep_their_distances_only_with_the_drift),
        cmocka_unit_test(without_the_drift_they_sink),
        cmocka_unit_test(heavy_spheroids_keep_their_gaps_and_tilts_only_with_the_drift),
        cmocka_unit_test(a_reflection_goes_along_the_mobility_times_the_normal),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
