/* Time stepping, against Jeffery's orbits and the reversibility of Stokes flow. */
#include "support.h"

static const double SHEAR[9] = {0, 1};

static mfs_simulation_report facts_of(const mfs_simulation *sim) {
    mfs_simulation_report report = {.size = sizeof report};
    mfs_simulation_facts(sim, &report);
    return report;
}

/* How far the axis of a spheroid of aspect ratio 2 is from its orbit, at the worst of some times.
 * The axis turns as a vector q does for which q_x' = 0.8 q_y and q_y' = -0.2 q_x. */
static double orbit_error(double tolerance, double step, int times) {
    const double turn[4] = {3, 1, 1, 0.5}, period = 2 * MFS_PI * 2.5;
    bodies b = {0};
    add_body(&b, v3(0, 0, 0), (double[]){0.5, 0.5, 1}, turn);
    const vec3 first = m3_transpose(m3_from_quaternion(turn)).row[2];
    mfs_solver *s = solver_for(&b, tolerance);
    assert_done(s, mfs_solver_set_linear_flow(s, NULL, SHEAR));
    mfs_simulation *sim = mfs_simulation_create(s);
    assert_done(s, mfs_simulation_set_fixed_step(sim, step * period));
    double worst = 0, q[4];
    for (int k = 1; k <= times; k++) {
        const double phase = 2 * MFS_PI * k / 4, x = first.e[0], y = first.e[1];
        const vec3 want = v3(x * cos(phase) + 2 * y * sin(phase),
                             y * cos(phase) - x / 2 * sin(phase), first.e[2]);
        assert_done(s, mfs_simulation_advance(sim, period * k / 4));
        mfs_simulation_state(sim, NULL, q, NULL);
        assert_near(hypot(q[0], v3_norm(v3_load(q + 1))), 1, 1e-14);
        worst =
            fmax(worst, v3_norm(v3_sub(m3_transpose(m3_from_quaternion(q)).row[2], v3_unit(want))));
    }
    mfs_simulation_destroy(sim);
    mfs_solver_destroy(s);
    return worst;
}

TEST(a_spheroid_follows_jefferys_orbit_for_a_period) {
    assert_below(orbit_error(1e-3, 0, 4), 1e-3);
    assert_below(orbit_error(1e-5, 0, 4), 1e-5);
}

TEST(fixed_steps_converge_at_third_order) {
    assert_near(log2(orbit_error(1e-7, 1.0 / 32, 1) / orbit_error(1e-7, 1.0 / 64, 1)), 3, 0.3);
}

TEST(spheres_that_pass_in_shear_regain_their_streamlines_and_can_be_sent_back) {
    bodies b = {0};
    add_sphere(&b, v3(-4, 0.9, 0.2), 1);
    add_sphere(&b, v3(4, -0.9, -0.2), 1);
    mfs_solver *s = solver_for(&b, 1e-4);
    assert_done(s, mfs_solver_set_linear_flow(s, NULL, SHEAR));
    mfs_simulation *sim = mfs_simulation_create(s);
    double x[6], motion[12], time = 5;
    assert_done(s, mfs_simulation_advance(sim, time));
    mfs_simulation_state(sim, x, NULL, motion);
    while (x[0] < 4 - 1e-7) { /* to the mirror image of the start */
        assert_done(s, mfs_simulation_advance(sim, time += 0.7 * (4 - x[0]) / motion[0]));
        mfs_simulation_state(sim, x, NULL, motion);
    }
    assert_near(x[0], 4, 1e-6);
    assert_near(x[1], 0.9, 1e-4);
    assert_near(x[2], 0.2, 1e-4);
    assert_below(facts_of(sim).least_gap, 0.6);
    assert_done(s, mfs_solver_set_linear_flow(s, NULL, (double[9]){0, -1}));
    assert_done(s, mfs_simulation_advance(sim, 2 * time));
    mfs_simulation_state(sim, x, NULL, NULL);
    assert_below(relative_error(x, b.centres, 6), 1e-4);
    mfs_simulation_destroy(sim);
    mfs_solver_destroy(s);
}

/* In contact the two share the force, and move as the bispherical series has a pair do. */
TEST(a_sphere_that_catches_another_pushes_it_at_the_least_gap) {
    bodies b = {.given = {6 * MFS_PI}};
    add_sphere(&b, v3(0, 0, 0), 1);
    add_sphere(&b, v3(2.5, 0, 0), 1);
    mfs_solver *s = solver_for(&b, 1e-4);
    mfs_simulation *sim = mfs_simulation_create(s);
    double x[6], motion[12];
    assert_done(s, mfs_simulation_set_loads(sim, b.given));
    assert_done(s, mfs_simulation_set_min_gap(sim, 0.2 / 1.02)); /* contacts hold 2% more */
    assert_done(s, mfs_simulation_advance(sim, 15));
    mfs_simulation_state(sim, x, NULL, motion);
    assert_below(0.2 / 1.02, facts_of(sim).least_gap);
    assert_int_equal(facts_of(sim).contacts, 1);
    assert_near(x[3] - x[0], 2.2, 1e-3);
    for (int k = 0; k < 2; k++)
        assert_near(motion[6 * k], 0.5 / 0.65655439517, 2e-4);
    mfs_simulation_destroy(sim);
    mfs_solver_destroy(s);
}

static int squeeze(void *context, double time, const double *centres, const double *orientations,
                   double *given) {
    (void)time, (void)orientations;
    for (int k = 0; k < 3 * *(int *)context; k++)
        given[6 * (k / 3) + k % 3] -= 6 * MFS_PI * centres[k];
    return 0;
}

TEST(a_sphere_on_a_spring_relaxes_to_where_its_weight_is_borne) {
    bodies b = {0};
    add_sphere(&b, v3(2, 0, 0), 1);
    mfs_solver *s = solver_for(&b, 1e-5);
    mfs_simulation *sim = mfs_simulation_create(s);
    double x[3];
    assert_done(s, mfs_simulation_set_forces(sim, squeeze, &b.count));
    assert_done(s, mfs_simulation_set_gravity(sim, (double[]){0, 0, -9}, (double[]){0.5}));
    assert_done(s, mfs_simulation_advance(sim, 1));
    mfs_simulation_state(sim, x, NULL, NULL);
    assert_below(relative_error(x, (double[]){2 * exp(-1), 0, expm1(-1)}, 3), 1e-5);
    mfs_simulation_destroy(sim);
    mfs_solver_destroy(s);
}

TEST(ellipsoids_that_are_squeezed_together_keep_the_least_gap) {
    bodies b = grown(5, (double[]){0.7, 0.8, 1}, 0.5, 1);
    mfs_solver *s = solver_for(&b, 1e-2);
    mfs_simulation *sim = mfs_simulation_create(s);
    assert_done(s, mfs_simulation_set_forces(sim, squeeze, &b.count));
    assert_done(s, mfs_simulation_set_min_gap(sim, 0.3));
    assert_done(s, mfs_simulation_advance(sim, 2));
    assert_below(0.3, facts_of(sim).least_gap);
    assert_below(facts_of(sim).least_gap, 0.31);
    assert_true(facts_of(sim).contacts >= 4);
    mfs_simulation_destroy(sim);
    mfs_solver_destroy(s);
}

TEST(a_solve_between_advances_changes_nothing) {
    bodies b = {.given = {0, 0, 6 * MFS_PI}};
    add_sphere(&b, v3(0, 0, 0), 1);
    mfs_solver *s = solver_for(&b, 1e-3);
    mfs_simulation *sim = mfs_simulation_create(s);
    assert_done(s, mfs_simulation_set_loads(sim, b.given));
    for (int time = 1; time <= 3; time++) {
        double other[6] = {50, 0, -9};
        assert_done(s, mfs_simulation_advance(sim, time));
        mfs_simulation_state(sim, b.centres, NULL, NULL);
        assert_below(v3_norm(v3_sub(v3_load(b.centres), v3(0, 0, time))), 1e-3);
        if (time == 2)
            assert_done(s, mfs_solver_set_tolerance(s, 1e-6));
        assert_done(s, mfs_solver_solve(s, MFS_MOBILITY, other, other));
    }
    mfs_simulation_destroy(sim);
    mfs_solver_destroy(s);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_solve_between_advances_changes_nothing),
        cmocka_unit_test(a_spheroid_follows_jefferys_orbit_for_a_period),
        cmocka_unit_test(fixed_steps_converge_at_third_order),
        cmocka_unit_test(spheres_that_pass_in_shear_regain_their_streamlines_and_can_be_sent_back),
        cmocka_unit_test(a_sphere_that_catches_another_pushes_it_at_the_least_gap),
        cmocka_unit_test(a_sphere_on_a_spring_relaxes_to_where_its_weight_is_borne),
        cmocka_unit_test(ellipsoids_that_are_squeezed_together_keep_the_least_gap),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
