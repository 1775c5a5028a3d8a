/* Two and three spheres, from far apart to nearly touching, in random orientations. */
#include "exact.h"
#include "support.h"

/* Unit spheres: the gap; the force over 6 pi when moving together, and approaching; the charge over
 * 4 pi at equal potentials, and opposite ones. */
static const double PAIRS[][5] = {
    {1, 0.69830456025, 2.0386546439, 0.75720437505, 1.5353705088},
    {0.2, 0.65655439517, 4.6255431403, 0.7075304375, 2.155086117},
    {0.1, 0.65090014451, 7.4132976066, 0.70043569369, 2.4674829135},
    {0.05, 0.6480340173, 12.71128817, 0.69681572453, 2.7940481697},
    {0.01, 0.64572207847, 53.422293654, 0.69388478412, 3.5794568686},
    {0.001, 0.64519953906, 504.45463209, 0.69322102867, 4.7250833921}};

/* Wilson (2013): the side of an equilateral triangle whose apex is pushed toward its base; the
 * speed of the apex; and the base's speed along the force, its speed outward, and its spin. */
static const double TRIANGLES[][5] = {{2.01, 0.65528, 0.63461, 0.00498, 0.037336},
                                      {2.1, 0.73857, 0.59718, 0.03517, 0.052035},
                                      {2.5, 0.87765, 0.49545, 0.07393, 0.045466},
                                      {4, 0.97964, 0.31859, 0.06925, 0.021634}};

TEST(the_series_match_the_published_values) {
    for (int k = 0; k < 2 * COUNT(PAIRS); k++) {
        const double *row = PAIRS[k / 2], given[2] = {1, k % 2 ? -1 : 1};
        double force[2], charge[2];
        exact_forces(1, 1, row[0], given, force);
        exact_charges(1, 1, row[0], given, charge);
        assert_near(force[0] / (6 * MFS_PI) / row[1 + k % 2], 1, 1e-9);
        assert_near(charge[0] / (4 * MFS_PI) / row[3 + k % 2], 1, 1e-9);
    }
}

static mat3 random_turn(uint64_t *seed, double quaternion[4]) {
    mfs_random_unit(seed, 4, quaternion);
    return m3_from_quaternion(quaternion);
}

/* All four problems, for like and opposite motions or potentials. */
static void check_pair(double radius, double gap, uint64_t seed) {
    bodies b = {0};
    add_sphere(&b, v3(0, 0, 0), 1);
    const vec3 axis = random_turn(&seed, b.turns).row[0];
    add_sphere(&b, v3_scale(1 + radius + gap, axis), radius);
    mfs_solver *s = solver_for(&b, 1e-4);
    for (int k = 0; k < 8; k++) {
        const mfs_problem problem = (mfs_problem)(k / 2);
        double pair[2][2] = {{0}, {1, k % 2 ? -1 : 1}}, whole[2][12] = {{0}},
               got[12]; /* loads, motions */
        (problem > MFS_RESISTANCE ? exact_charges : exact_forces)(1, radius, gap, pair[1], pair[0]);
        for (int i = 0; i < 4; i++)
            if (problem > MFS_RESISTANCE)
                whole[i / 2][i % 2] = pair[i / 2][i % 2];
            else
                v3_store(whole[i / 2] + 6 * (i % 2), v3_scale(pair[i / 2][i % 2], axis));
        assert_done(s, mfs_solver_solve(s, problem, whole[problem % 2], got));
        assert_below(error_of(&b, problem, got, whole[1 - problem % 2]), 1e-4);
    }
    mfs_solver_destroy(s);
}

TEST(equal_spheres_follow_the_series) {
    for (int k = 0; k < COUNT(PAIRS); k++)
        check_pair(1, PAIRS[k][0], (uint64_t)k);
}

TEST(spheres_of_size_ratio_ten_follow_the_series) {
    check_pair(0.1, 0.1, 1);
    check_pair(0.1, 1e-4, 2);
}

TEST(triangles_match_wilson) {
    uint64_t seed = 3;
    for (int k = 0; k < COUNT(TRIANGLES); k++) {
        const double *row = TRIANGLES[k];
        double turn[4], got[18];
        const mat3 m = random_turn(&seed, turn);
        const vec3 along = m.row[0], out = m.row[1];
        bodies b = {0};
        add_sphere(&b, v3_scale(-row[0] * sqrt(0.75), along), 1);
        add_sphere(&b, v3_scale(row[0] / 2, out), 1);
        add_sphere(&b, v3_scale(-row[0] / 2, out), 1);
        v3_store(b.given, v3_scale(6 * MFS_PI, along));
        solve(&b, MFS_MOBILITY, 1e-4, got);
        const double allowed = 1e-4 * row[1];
        assert_near(v3_dot(v3_load(got), along), row[1], allowed);
        assert_near(v3_dot(v3_load(got + 6), along), row[2], allowed);
        assert_near(fabs(v3_dot(v3_load(got + 6), out)), row[3], allowed);
        assert_near(v3_norm(v3_load(got + 9)), row[4], allowed);
    }
}

/* The field of Kelvin's images on the line of centres, for unit spheres at potentials of 1 and -1.
 */
static double field_in_gap(double gap, double x) {
    double field = 0, q = 1, offset = 0;
    for (int image = 0; image < 2000; image++) {
        field += q / pow(x - offset, 2) + q / pow(2 + gap - offset - x, 2);
        offset = 1 / (2 + gap - offset);
        q *= offset;
    }
    return field;
}

TEST(the_field_in_a_gap_is_that_of_the_images) {
    const double gap = 1e-3, points[] = {1, 0, 0, 1 + gap / 3, 0, 0};
    bodies b = {.given = {1, -1}};
    add_sphere(&b, v3(0, 0, 0), 1);
    add_sphere(&b, v3(2 + gap, 0, 0), 1);
    mfs_solver *s = solver_for(&b, 1e-4);
    double charges[2], values[8];
    assert_done(s, mfs_solver_solve(s, MFS_CAPACITANCE, b.given, charges));
    assert_done(s, mfs_solver_fields(s, 2, points, values, NULL));
    assert_near(values[3], 1, 1e-4);
    for (int k = 0; k < 2; k++)
        assert_near(values[4 * k] / field_in_gap(gap, points[3 * k]), 1, 3e-3);
    mfs_solver_destroy(s);
}

TEST(the_traction_in_a_gap_adds_up_to_the_force) {
    enum { RINGS = 100, EACH = 2 * RINGS * RINGS };
    static double values[2 * EACH * MFS_SURFACE_WIDTH];
    bodies b = {.given = {0, 0, 1, 0, 0, 0, 0, 0, -1}};
    add_sphere(&b, v3(0, 0, 0), 1);
    add_sphere(&b, v3(0, 0, 2.01), 1);
    mfs_solver *s = solver_for(&b, 1e-3);
    double loads[12], force = 0;
    assert_done(s, mfs_solver_solve(s, MFS_RESISTANCE, b.given, loads));
    assert_done(s, mfs_solver_surfaces(s, RINGS, values));
    for (const double *v = values; v < values + EACH * MFS_SURFACE_WIDTH; v += MFS_SURFACE_WIDTH)
        force -= v[6] * v[9];
    assert_near(force / (6 * MFS_PI * PAIRS[4][2]), 1, 1e-3);
    mfs_solver_destroy(s);
}

TEST(a_gap_under_the_limit_is_named) {
    bodies b = {.given = {1, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, -1}};
    add_sphere(&b, v3(0, 9, 0), 1);
    add_sphere(&b, v3(0, 0, 0), 1);
    add_sphere(&b, v3(2 + 1e-7, 0, 0), 1);
    mfs_solver *s = solver_for(&b, 1e-3);
    assert_int_equal(mfs_solver_solve(s, MFS_RESISTANCE, b.given, b.given), MFS_INACCURATE);
    assert_says(mfs_solver_message(s), "particles 2 and 3");
    mfs_solver_destroy(s);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_series_match_the_published_values),
        cmocka_unit_test(equal_spheres_follow_the_series),
        cmocka_unit_test(spheres_of_size_ratio_ten_follow_the_series),
        cmocka_unit_test(triangles_match_wilson),
        cmocka_unit_test(the_field_in_a_gap_is_that_of_the_images),
        cmocka_unit_test(the_traction_in_a_gap_adds_up_to_the_force),
        cmocka_unit_test(a_gap_under_the_limit_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
