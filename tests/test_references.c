/* One body against the classical integrals, and small systems against another implementation. */
#include "support.h"

#include <stdio.h>

/* Of the semi-axes (0.4, 0.6, 1): force at unit speed and torque at unit spin, about each axis. */
static const double RESISTANCE[6] = {13.5003491164, 12.5127515213, 11.3206725562,
                                     9.62692590172, 9.37513972165, 5.27999261063};
static const double CAPACITY = 8.25339213317;

/* Its response has no fit, so it is exact even on the coarsest points. */
TEST(sphere_follows_stokes_and_coulomb) {
    bodies b = {.given = {1, 2, 3, -4, 5, 6}};
    add_sphere(&b, v3(1, 2, 3), 0.7);
    mfs_solver *s = solver_for(&b, 0.1);
    assert_done(s, mfs_solver_set_viscosity(s, 3));
    assert_done(s, mfs_solver_set_permittivity(s, 5));
    for (mfs_problem problem = MFS_MOBILITY; problem <= MFS_CAPACITANCE; problem++) {
        double got[6], want[6];
        for (int k = 0; k < 6; k++) {
            const double factor = MFS_PI * 0.7 *
                                  (problem > MFS_RESISTANCE ? 4 * 5
                                   : k < 3                  ? 6 * 3
                                                            : 8 * 3 * 0.49);
            want[k] = problem % 2 ? b.given[k] * factor : b.given[k] / factor;
        }
        for (int digits = 1; digits <= 10; digits += 9) {
            assert_done(s, mfs_solver_set_tolerance(s, pow(0.1, digits)));
            assert_done(s, mfs_solver_solve(s, problem, b.given, got));
            assert_below(error_of(&b, problem, got, want), 1e-13);
        }
    }
    mfs_solver_destroy(s);
}

TEST(ellipsoid_matches_elliptic_integrals_in_any_order_of_axes) {
    static const int orders[][3] = {{0, 1, 2}, {2, 0, 1}, {1, 0, 2}, {2, 1, 0}};
    for (int o = 0; o < COUNT(orders); o++) {
        bodies b = {.given = {1, 1, 1, 1, 1, 1}};
        const int *order = orders[o];
        add_body(&b, v3(0, 0, 0),
                 (double[]){TRIAXIAL[order[0]], TRIAXIAL[order[1]], TRIAXIAL[order[2]]}, UPRIGHT);
        const double tolerance = pow(0.01, o + 1);
        double got[6], want[6];
        for (int k = 0; k < 6; k++)
            want[k] = RESISTANCE[k / 3 * 3 + order[k % 3]];
        solve(&b, MFS_RESISTANCE, tolerance, got);
        assert_below(error_of(&b, MFS_RESISTANCE, got, want), tolerance);
        solve(&b, MFS_CAPACITANCE, tolerance, got);
        assert_near(got[0], CAPACITY, tolerance * CAPACITY);
    }
}

/* So far apart that each moves as if alone, along its axis. */
TEST(spheroids_that_all_differ_follow_oberbeck) {
    bodies b = {0};
    double got[6 * MOST], want[6 * MOST] = {0};
    for (int i = 0; i < 9; i++) {
        const double a = 0.25 + 0.08 * i, e = sqrt(1 - a * a);
        add_body(&b, v3(1e8 * i, 0, 0), (double[]){a, a, 1}, UPRIGHT);
        b.given[6 * i + 2] = 16 * MFS_PI * e * e * e / ((1 + e * e) * 2 * atanh(e) - 2 * e);
        want[6 * i + 2] = 1;
    }
    for (int digits = 2; digits <= 5; digits++) {
        solve(&b, MFS_MOBILITY, pow(0.1, digits), got);
        assert_below(error_of(&b, MFS_MOBILITY, got, want), pow(0.1, digits));
    }
}

static void get_columns(mfs_table *table, const char *const *names, int width, double *values) {
    for (int k = 0; k < width; k++)
        assert_int_equal(mfs_table_get(table, names[k], values + k, width), MFS_OK);
}

static void check_case(const char *name, mfs_problem problem, mfs_summation summation,
                       double tolerance) {
    static const char *const answers[4][6] = {{"vx", "vy", "vz", "wx", "wy", "wz"},
                                              {"fx", "fy", "fz", "tx", "ty", "tz"},
                                              {"potential"},
                                              {"charge"}};
    mfs_table *table = mfs_table_create();
    mfs_solver *s = mfs_solver_create();
    char path[4096];
    double got[6 * MOST], want[6 * MOST];
    snprintf(path, sizeof path, DATA "%s.expected.csv", name);
    assert_int_equal(mfs_table_read(table, path, NULL), MFS_OK);
    get_columns(table, answers[problem], freedoms_of(problem), want);
    snprintf(path, sizeof path, DATA "%s.csv", name);
    assert_int_equal(mfs_table_read(table, path, NULL), MFS_OK);
    assert_done(s, mfs_solver_set_tolerance(s, tolerance));
    assert_done(s, mfs_solver_set_summation(s, summation));
    assert_done(s, mfs_table_set_particles(table, s));
    assert_done(s, mfs_table_solve(table, s, problem));
    get_columns(table, answers[problem], freedoms_of(problem), got);
    bodies b = {.count = (int)mfs_table_rows(table)};
    if (freedoms_of(problem) == 6)
        get_columns(table, (const char *[]){"a", "b", "c"}, 3, b.axes);
    const double error = error_of(&b, problem, got, want), estimate = report_of(s).error_estimate;
    assert_below(error, tolerance);
    assert_below(error / 10, estimate);
    assert_below(estimate, fmax(10 * error, tolerance / 10));
    mfs_solver_destroy(s);
    mfs_table_destroy(table);
}

TEST(cases_are_within_the_tolerance_and_their_estimates_are_fair) {
    check_case("spheres_elastance", MFS_ELASTANCE, MFS_SUMMATION_FAST, 1e-7);
    check_case("mixed_capacitance", MFS_CAPACITANCE, MFS_SUMMATION_FAST, 1e-6);
    check_case("mixed_mobility", MFS_MOBILITY, MFS_SUMMATION_FAST, 1e-3);
    check_case("ellipsoids_mobility", MFS_MOBILITY, MFS_SUMMATION_FAST, 1e-4);
    check_case("ellipsoids_resistance", MFS_RESISTANCE, MFS_SUMMATION_FAST, 1e-4);
}

TEST(direct_summation_matches_them_too) {
    check_case("spheres_elastance", MFS_ELASTANCE, MFS_SUMMATION_DIRECT, 1e-4);
    check_case("ellipsoids_resistance", MFS_RESISTANCE, MFS_SUMMATION_DIRECT, 1e-3);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sphere_follows_stokes_and_coulomb),
        cmocka_unit_test(ellipsoid_matches_elliptic_integrals_in_any_order_of_axes),
        cmocka_unit_test(spheroids_that_all_differ_follow_oberbeck),
        cmocka_unit_test(cases_are_within_the_tolerance_and_their_estimates_are_fair),
        cmocka_unit_test(direct_summation_matches_them_too),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
