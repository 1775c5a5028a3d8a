/* Tori, superellipsoids, the user's shapes, the paper's points, and gaps. */
#include "geometry/paper_points.h"
#include "support.h"

static mfs_status set_pair(mfs_solver *s, const char *shape, const double axes[3], double exponent,
                           vec3 second, const double turn[4]) {
    bodies b = {0};
    add_body(&b, v3(0, 0, 0), axes, UPRIGHT);
    add_body(&b, second, axes, turn);
    return mfs_solver_set_shaped_particles(s, 2, b.centres, b.axes, b.turns,
                                           (const char *[]){shape, shape},
                                           (double[]){exponent, exponent});
}

static double capacity(mfs_solver *s, const char *shape, const double axes[3], double exponent) {
    double value = 1;
    assert_done(
        s, mfs_solver_set_shaped_particles(s, 1, (double[3]){0}, axes, NULL, &shape, &exponent));
    assert_done(s, mfs_solver_solve(s, MFS_CAPACITANCE, &value, &value));
    return value / (4 * MFS_PI);
}

/* The series in toroidal functions, with P and Q of degree n - 1/2 from their Laplace integrals. */
static double torus_capacity(double ring, double tube) {
    const double z = ring / tube, root = sqrt(z * z - 1), h = 0.005;
    double sum = 0;
    for (int n = 0; n < 30; n++) {
        double p = 0, q = 0;
        for (int k = 0; k < 2000; k++)
            p += pow(z + root * cos(MFS_PI * (k + 0.5) / 2000), n - 0.5) / 2000;
        for (int k = 0; k < 12000; k++)
            q += h * pow(z + root * cosh((k + 0.5) * h), -n - 0.5);
        sum += (n ? 2 : 1) * q / p;
    }
    return 2 * tube * root / MFS_PI * sum;
}

TEST(tori_have_their_known_capacitance) {
    mfs_solver *s = mfs_solver_create();
    assert_near(torus_capacity(4, 1), 3.727684, 1e-6); /* ZENO's validation set */
    assert_done(s, mfs_solver_set_tolerance(s, 1e-5));
    assert_near(capacity(s, "torus", (double[]){4, 1, 0}, 0) / 3.727684, 1, 1e-5);
    assert_near(capacity(s, "torus", (double[]){10, 1, 0}, 0) / torus_capacity(10, 1), 1, 1e-5);
    mfs_solver_destroy(s);
}

/* Johnson and Wu (1979) for a slender ring, whose own error is of order (tube / ring)^2 log. */
TEST(a_slender_torus_reaches_five_digits_in_stokes_flow) {
    mfs_solver *s = mfs_solver_create();
    double load[6] = {0, 0, 1};
    assert_done(s, mfs_solver_set_tolerance(s, 1e-5));
    assert_done(s, mfs_solver_set_shaped_particles(s, 1, (double[3]){0}, (double[]){10, 1, 0}, NULL,
                                                   (const char *[]){"torus"}, NULL));
    assert_done(s, mfs_solver_solve(s, MFS_RESISTANCE, load, load));
    assert_near(load[2] * (log(80) + 0.5) / (80 * MFS_PI * MFS_PI), 1, 0.01);
    mfs_solver_destroy(s);
}

/* To first order in e - 2, a shape has the capacitance of the sphere of its mean radius. */
TEST(a_superellipsoid_lies_between_a_sphere_and_a_cube) {
    mfs_solver *s = mfs_solver_create();
    const double slope = (2.0 / 3) / 4; /* the mean of -sum(n_i^2 log n_i^2) is 2/3 */
    assert_done(s, mfs_solver_set_tolerance(s, 1e-6));
    assert_near(capacity(s, "superellipsoid", ROUND, 2.002), 1 + 0.002 * slope, 2e-6);
    assert_done(s, mfs_solver_set_tolerance(s, 1e-4));
    const double rounded = capacity(s, "superellipsoid", ROUND, 4);
    assert_below(1.1, rounded);
    assert_below(rounded, 2 * 0.6606785);
    mfs_solver_destroy(s);
}

static void define_ellipsoid(mfs_solver *s, const double axes[3], vec3 shift, double noise) {
    enum { N = 1500 };
    double points[3 * N], normals[3 * N];
    uint64_t seed = 1;
    for (int k = 0; k < N; k++) {
        const double z = 1 - (2 * k + 1.0) / N, around = 2.399963229728653 * k;
        const vec3 n = v3(sqrt(1 - z * z) * cos(around), sqrt(1 - z * z) * sin(around), z);
        for (int c = 0; c < 3; c++) {
            points[3 * k + c] = shift.e[c] + axes[c] * n.e[c] * (1 + noise * mfs_normal(&seed));
            normals[3 * k + c] = n.e[c] / axes[c];
        }
    }
    assert_done(s, mfs_solver_define_surface_shape(s, "mine", N, points, normals));
}

TEST(an_ellipsoid_given_by_points_matches_the_built_in_one) {
    const double axes[3] = {0.6, 1, 0.8}, turn[4] = {1, 2, 3, 4},
                 given[12] = {1, 2, -1, 0.5, 1, 2, -1, 0, 1, 1, 1, 0};
    double got[12], want[12];
    mfs_solver *s = mfs_solver_create();
    define_ellipsoid(s, axes, v3(0, 0, 0), 0);
    for (mfs_problem problem = MFS_MOBILITY; problem <= MFS_CAPACITANCE; problem += 3) {
        assert_done(s, set_pair(s, "ellipsoid", axes, 0, v3(2.4, 0.5, 0), turn));
        assert_done(s, mfs_solver_solve(s, problem, given, want));
        assert_done(s, set_pair(s, "mine", ROUND, 0, v3(2.4, 0.5, 0), turn));
        assert_done(s, mfs_solver_solve(s, problem, given, got));
        assert_below(relative_error(got, want, 2 * freedoms_of(problem)), 1e-4);
    }
    mfs_solver_destroy(s);
}

TEST(a_sphere_off_its_centre_has_stokes_drag_and_its_moment) {
    mfs_solver *s = mfs_solver_create();
    double load[6] = {0, 1};
    define_ellipsoid(s, ROUND, v3(0.2, 0, 0), 0);
    assert_done(s, mfs_solver_set_shaped_particles(s, 1, (double[3]){0}, (double[]){2, 2, 2}, NULL,
                                                   (const char *[]){"mine"}, NULL));
    assert_done(s, mfs_solver_solve(s, MFS_RESISTANCE, load, load));
    assert_below(relative_error(load, (double[6]){0, 12 * MFS_PI, [5] = 0.4 * 12 * MFS_PI}, 6),
                 1e-4);
    mfs_solver_destroy(s);
}

/* For r = 1 + e Y_lm, the capacitance is 1 + l e^2 / (4 pi), and the next term vanishes if m is not
 * 0. */
TEST(a_harmonic_shape_follows_perturbation_theory) {
    mfs_solver *s = mfs_solver_create();
    const double e = 0.03, coefficients[16] = {sqrt(4 * MFS_PI), [3 * 3 + 3 - 2] = e};
    assert_done(s, mfs_solver_set_tolerance(s, 1e-6));
    assert_done(s, mfs_solver_define_harmonic_shape(s, "bumpy", 3, coefficients));
    assert_near(capacity(s, "bumpy", ROUND, 0), 1 + 3 * e * e / (4 * MFS_PI), 2e-6);
    mfs_solver_destroy(s);
}

TEST(a_rough_shape_says_that_it_cannot_be_resolved) {
    mfs_solver *s = mfs_solver_create();
    double value = 1;
    define_ellipsoid(s, ROUND, v3(0, 0, 0), 1e-3);
    assert_done(s, mfs_solver_set_shaped_particles(s, 1, (double[3]){0}, ROUND, NULL,
                                                   (const char *[]){"mine"}, NULL));
    assert_int_equal(mfs_solver_solve(s, MFS_CAPACITANCE, &value, &value), MFS_INACCURATE);
    assert_says(mfs_solver_message(s), "cannot be resolved");
    mfs_solver_destroy(s);
}

TEST(overlap_is_by_true_distance_for_every_shape) {
    const double torus[3] = {4, 1, 0}, across[4] = {1, 1, 0, 0}, corner = 2 * pow(3, -0.25);
    const struct {
        const char *shape;
        const double *axes, *turn;
        vec3 touching, outward;
    } cases[] = {{"ellipsoid", TRIAXIAL, UPRIGHT, {{0.8, 0, 0}}, {{1, 0, 0}}},
                 {"ellipsoid", TRIAXIAL, across, {{0, 1.6, 0}}, {{0, 1, 0}}},
                 {"torus", torus, UPRIGHT, {{0, 0, 2}}, {{0, 0, 1}}},
                 {"torus", torus, across, {{6, 0, 0}}, {{-1, 0, 0}}}, /* links of a chain */
                 {"superellipsoid", ROUND, UPRIGHT, {{corner, corner, corner}}, {{1, 1, 1}}},
                 {"mine", ROUND, UPRIGHT, {{0, 2, 0}}, {{0, 1, 0}}}};
    mfs_solver *s = mfs_solver_create();
    define_ellipsoid(s, (double[]){0.8, 1, 1.2}, v3(0, 0, 0), 0);
    for (int k = 0; k < 2 * COUNT(cases); k++) {
        const vec3 second =
            v3_step(cases[k / 2].touching, k % 2 ? -1e-3 : 1e-3, cases[k / 2].outward);
        assert_int_equal(
            set_pair(s, cases[k / 2].shape, cases[k / 2].axes, 4, second, cases[k / 2].turn),
            k % 2 ? MFS_BAD_INPUT : MFS_OK);
    }
    mfs_solver_destroy(s);
}

/* By the addition theorem, the mean of P_l(x . y) over all pairs vanishes only if the points
 * integrate every harmonic of degree l exactly. */
TEST(spherical_designs_integrate_harmonics_exactly) {
    enum { N = 200 };
    vec3 points[N];
    const int degree = mfs_design_degree(N);
    double mean[N] = {0};
    assert_true(degree >= 17);
    assert_int_equal(mfs_spherical_design(N, points), MFS_OK);
    for (int k = 0; k < N * N; k++) {
        const double z = v3_dot(points[k / N], points[k % N]);
        double before = 1, legendre = z;
        for (int l = 1; l <= degree; l++) {
            const double next = ((2 * l + 1) * z * legendre - l * before) / (l + 1);
            mean[l] += legendre / (N * N);
            before = legendre;
            legendre = next;
        }
    }
    for (int l = 1; l <= degree; l++)
        assert_near(mean[l], 0, 1e-14);
}

TEST(the_papers_points_have_its_counts_and_solve_one_body) {
    assert_int_equal(mfs_ring_grid_size(34), 656);
    assert_int_equal(mfs_ring_grid_size(40), 864);
    mfs_solver *s = mfs_solver_create();
    assert_done(s, mfs_solver_set_discretisation(s, MFS_POINTS_RINGS, 864, 0, 0.125));
    assert_near(4 * MFS_PI * capacity(s, "ellipsoid", TRIAXIAL, 0), 8.25339213317, 1e-4);
    assert_int_equal(report_of(s).collocations, 1124);
    assert_done(s, mfs_solver_set_discretisation(s, MFS_POINTS_DESIGN, 120, 1.2, 0.5));
    assert_near(capacity(s, "sphere", ROUND, 0), 1, 1e-5);
    mfs_solver_destroy(s);
}

TEST(a_grown_cluster_is_repeatable_and_has_exactly_its_gap) {
    const bodies b = grown(MOST, ROUND, 0.3, 1), same = grown(MOST, ROUND, 0.3, 1),
                 other = grown(MOST, ROUND, 0.3, 2);
    assert_memory_equal(b.centres, same.centres, sizeof b.centres);
    assert_memory_not_equal(b.centres, other.centres, sizeof b.centres);
    for (int i = 1; i < MOST; i++) {
        double least = INFINITY;
        for (int j = 0; j < i; j++)
            least = fmin(least,
                         v3_norm(v3_sub(v3_load(b.centres + 3 * i), v3_load(b.centres + 3 * j))));
        assert_near(least, 2.3, 1e-7);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tori_have_their_known_capacitance),
        cmocka_unit_test(a_slender_torus_reaches_five_digits_in_stokes_flow),
        cmocka_unit_test(a_superellipsoid_lies_between_a_sphere_and_a_cube),
        cmocka_unit_test(an_ellipsoid_given_by_points_matches_the_built_in_one),
        cmocka_unit_test(a_sphere_off_its_centre_has_stokes_drag_and_its_moment),
        cmocka_unit_test(a_harmonic_shape_follows_perturbation_theory),
        cmocka_unit_test(a_rough_shape_says_that_it_cannot_be_resolved),
        cmocka_unit_test(overlap_is_by_true_distance_for_every_shape),
        cmocka_unit_test(spherical_designs_integrate_harmonics_exactly),
        cmocka_unit_test(the_papers_points_have_its_counts_and_solve_one_body),
        cmocka_unit_test(a_grown_cluster_is_repeatable_and_has_exactly_its_gap),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
