/* Fields, surfaces and driving flows, against exact solutions. */
#include "support.h"

#include <stdlib.h>

enum { POINTS = 60, RINGS = 20, EACH = 2 * RINGS * RINGS, WIDTH = MFS_SURFACE_WIDTH };
static const double TOLERANCE = 1e-6;

static mfs_solver *lone(const double axes[3]) {
    bodies b = {0};
    add_body(&b, v3(0, 0, 0), axes, UPRIGHT);
    return solver_for(&b, TOLERANCE);
}

/* From a sphere's surface to far away. */
static void scatter_points(double radius, double points[3 * POINTS]) {
    uint64_t seed = 1;
    for (int k = 0; k < POINTS; k++) {
        vec3 n;
        mfs_random_unit(&seed, 3, n.e);
        v3_store(points + 3 * k, v3_scale(radius * (1 + 1e-4 * (pow(1.25, k) - 1)), n));
    }
}

TEST(a_moving_sphere_has_stokes_flow_pressure_and_traction) {
    const double a = 0.5, mu = 2, motion[6] = {1, -2, 0.5};
    const vec3 v = v3_load(motion);
    mfs_solver *s = lone((double[]){a, a, a});
    double load[6], points[3 * POINTS], values[4 * POINTS], surface[EACH * WIDTH];
    int64_t inside[POINTS];
    scatter_points(a, points);
    v3_store(points + 3, v3(0.1, 0, 0.2));
    assert_done(s, mfs_solver_set_viscosity(s, mu));
    assert_done(s, mfs_solver_solve(s, MFS_RESISTANCE, motion, load));
    assert_done(s, mfs_solver_fields(s, POINTS, points, values, inside));
    for (int k = 0; k < POINTS; k++) {
        const vec3 n = v3_unit(v3_load(points + 3 * k));
        const double t = k == 1 ? 1 : a / v3_norm(v3_load(points + 3 * k)), along = v3_dot(v, n);
        const vec3 u =
            v3_step(v3_scale(0.75 * t + 0.25 * t * t * t, v), 0.75 * (t - t * t * t) * along, n);
        assert_int_equal(inside[k], k == 1 ? 0 : -1);
        assert_below(v3_norm(v3_sub(v3_load(values + 4 * k), u)), 3 * TOLERANCE);
        assert_near(values[4 * k + 3], k == 1 ? 0 : 1.5 * mu * t * t * along / a,
                    30 * 12 * TOLERANCE);
    }
    assert_done(s, mfs_solver_surfaces(s, RINGS, surface));
    for (const double *p = surface; p < surface + EACH * WIDTH; p += WIDTH) {
        assert_below(v3_norm(v3_step(v3_load(p + 7), 1.5 * mu / a, v)), 30 * 14 * TOLERANCE);
        assert_below(p[10], 10 * TOLERANCE);
    }
    mfs_solver_destroy(s);
}

TEST(a_sphere_in_linear_flow_has_einsteins_stresslet) {
    const double a = 2, g[9] = {0.3, 1, 0.2, -0.4, 0.5, 0, 0.7, 0.1, -0.8}, none[6] = {0};
    const double motion[6] = {1, 2, 3, (g[7] - g[5]) / 2, (g[2] - g[6]) / 2, (g[3] - g[1]) / 2};
    double strain[6] = {g[0], (g[1] + g[3]) / 2, (g[2] + g[6]) / 2, g[4], (g[5] + g[7]) / 2, g[8]},
           got[6];
    mfs_solver *s = lone((double[]){a, a, a});
    assert_done(s, mfs_solver_set_linear_flow(s, motion, g));
    assert_done(s, mfs_solver_want_moments(s, 1));
    assert_done(s, mfs_solver_solve(s, MFS_MOBILITY, none, got));
    assert_below(relative_error(got, motion, 6), TOLERANCE);
    assert_done(s, mfs_solver_moments(s, got));
    for (int k = 0; k < 6; k++)
        strain[k] *= 20 * MFS_PI / 3 * a * a * a;
    assert_below(relative_error(got, strain, 6), TOLERANCE);
    mfs_solver_destroy(s);
}

TEST(an_ellipsoid_in_shear_has_jefferys_spin) {
    mfs_solver *s = lone(TRIAXIAL);
    assert_done(s, mfs_solver_set_linear_flow(s, NULL, (double[9]){0, 1}));
    for (int k = 0; k < 4; k++) {
        const double angle = 0.5 * k, a = TRIAXIAL[0], b = TRIAXIAL[1];
        double motion[6] = {0};
        assert_done(s, mfs_solver_move_particles(s, NULL,
                                                 (double[]){cos(angle / 2), 0, 0, sin(angle / 2)}));
        assert_done(s, mfs_solver_solve(s, MFS_MOBILITY, motion, motion));
        const double spin = -(pow(a * sin(angle), 2) + pow(b * cos(angle), 2)) / (a * a + b * b);
        assert_below(relative_error(motion, (double[6]){[5] = spin}, 6), TOLERANCE);
    }
    mfs_solver_destroy(s);
}

TEST(a_squirmer_swims_at_two_thirds_of_b1) {
    mfs_solver *s = lone(ROUND);
    double motion[6] = {0};
    assert_done(s, mfs_solver_move_particles(s, NULL, (double[]){1, 0, 1, 0})); /* z to x */
    assert_done(s, mfs_solver_set_squirmers(s, (double[]){3, -5}));
    assert_done(s, mfs_solver_solve(s, MFS_MOBILITY, motion, motion));
    assert_below(relative_error(motion, (double[6]){2}, 6), TOLERANCE);
    mfs_solver_destroy(s);
}

TEST(a_sphere_in_a_uniform_field_is_a_dipole) {
    const double a = 1.5, eps = 3;
    const vec3 e = v3(0.3, -1, 0.5);
    mfs_solver *s = lone((double[]){a, a, a});
    double potential = 0, dipole[3], points[3 * POINTS], values[4 * POINTS], surface[EACH * WIDTH];
    scatter_points(a, points);
    assert_done(s, mfs_solver_set_permittivity(s, eps));
    assert_done(s, mfs_solver_set_applied_field(s, e.e));
    assert_done(s, mfs_solver_want_moments(s, 1));
    assert_done(s, mfs_solver_solve(s, MFS_ELASTANCE, &potential, &potential));
    assert_near(potential, 0, TOLERANCE);
    assert_done(s, mfs_solver_moments(s, dipole));
    assert_below(relative_error(dipole, v3_scale(4 * MFS_PI * eps * a * a * a, e).e, 3), TOLERANCE);
    assert_done(s, mfs_solver_fields(s, 45, points, values, NULL));
    for (int k = 0; k < 45; k++) {
        const vec3 x = v3_load(points + 3 * k), n = v3_unit(x);
        const double cube = pow(a / v3_norm(x), 3);
        const vec3 field = v3_step(v3_scale(1 - cube, e), 3 * cube * v3_dot(e, n), n);
        assert_near(values[4 * k + 3], (cube - 1) * v3_dot(e, x), 4 * TOLERANCE);
        assert_below(v3_norm(v3_sub(v3_load(values + 4 * k), field)), 30 * 3 * TOLERANCE);
    }
    assert_done(s, mfs_solver_surfaces(s, RINGS, surface));
    for (const double *p = surface; p < surface + EACH * WIDTH; p += WIDTH)
        assert_near(p[7], 3 * eps * v3_dot(e, v3_load(p + 3)), 30 * 10 * TOLERANCE);
    mfs_solver_destroy(s);
}

TEST(an_ellipsoid_has_the_classical_charge_density) {
    mfs_solver *s = lone(TRIAXIAL);
    double value = 4 * MFS_PI * TRIAXIAL[0] * TRIAXIAL[1] * TRIAXIAL[2], surface[EACH * WIDTH];
    assert_done(s, mfs_solver_solve(s, MFS_ELASTANCE, &value, &value));
    assert_done(s, mfs_solver_surfaces(s, RINGS, surface));
    for (const double *p = surface; p < surface + EACH * WIDTH; p += WIDTH)
        assert_near(p[7], 1 / v3_norm(v3(p[0] / 0.16, p[1] / 0.36, p[2])), 30 * TOLERANCE);
    mfs_solver_destroy(s);
}

TEST(traction_and_charge_density_add_up_to_the_loads) {
    const bodies b = grown(4, (double[]){0.6, 0.8, 1}, 0.8, 1);
    static double surface[4 * EACH * WIDTH];
    mfs_solver *s = solver_for(&b, 1e-4);
    assert_done(s, mfs_solver_set_linear_flow(s, NULL, (double[9]){0, 0.1}));
    for (mfs_problem problem = MFS_MOBILITY; problem <= MFS_ELASTANCE; problem += 2) {
        double answer[24], sums[24] = {0};
        assert_done(s, mfs_solver_solve(s, problem, b.given, answer));
        assert_done(s, mfs_solver_surfaces(s, RINGS, surface));
        for (int k = 0; k < 4 * EACH; k++) {
            const double *p = surface + k * WIDTH;
            const vec3 force = v3_scale(-p[6], v3_load(p + 7));
            const vec3 torque =
                v3_cross(v3_sub(v3_load(p), v3_load(b.centres + 3 * (k / EACH))), force);
            if (problem == MFS_ELASTANCE)
                sums[k / EACH] += p[6] * p[7];
            for (int c = 0; c < 6 && problem == MFS_MOBILITY; c++)
                sums[6 * (k / EACH) + c] += c < 3 ? force.e[c] : torque.e[c - 3];
        }
        assert_below(relative_error(sums, b.given, 4 * freedoms_of(problem)), 1e-4);
    }
    mfs_solver_destroy(s);
}

/* The field of a point force or charge a little off each particle's centre. */
static vec3 inner_sources(const bodies *b, mfs_problem problem, vec3 x) {
    vec3 sum = v3(0, 0, 0);
    for (int i = 0; i < b->count; i++) {
        const vec3 d = v3_sub(x, v3_add(v3_load(b->centres + 3 * i), v3(0.1, 0, -0.05)));
        const vec3 f = v3_load(b->given + 3 * i);
        const double r = v3_norm(d);
        sum = problem == MFS_RESISTANCE
                  ? v3_step(sum, 1 / (8 * MFS_PI * r), v3_step(f, v3_dot(f, d) / (r * r), d))
                  : v3_step(sum, 1 / (4 * MFS_PI * r), v3(f.e[0], 0, 0));
    }
    return sum;
}

static int inner_data(void *context, mfs_problem problem, int64_t particle, int64_t count,
                      const double *points, const double *normals, double *values) {
    (void)particle, (void)normals;
    const size_t width = problem == MFS_RESISTANCE ? 3 : 1;
    for (int64_t k = 0; k < count; k++)
        memcpy(values + width * k, inner_sources(context, problem, v3_load(points + 3 * k)).e,
               width * sizeof(double));
    return 0;
}

static void check_dirichlet(bodies b, mfs_problem problem) {
    enum { SIDE = 12, ALL = SIDE * SIDE * SIDE };
    static double points[3 * ALL], values[4 * ALL], got[3 * ALL], want[3 * ALL];
    static int64_t inside[ALL];
    double loads[6 * MOST] = {0};
    for (int k = 0; k < 3 * ALL; k++)
        points[k] = 1.1 * (k / 3 / (k % 3 == 0 ? 1 : k % 3 == 1 ? SIDE : SIDE * SIDE) % SIDE) - 6;
    mfs_solver *s = solver_for(&b, 1e-4);
    assert_done(s, mfs_solver_set_boundary_data(s, inner_data, &b));
    assert_done(s, mfs_solver_solve(s, problem, loads, loads));
    assert_done(s, mfs_solver_fields(s, ALL, points, values, inside));
    for (int i = 0; i < b.count; i++)
        assert_near(loads[freedoms_of(problem) * i], b.given[3 * i], 2e-4);
    for (int k = 0; k < ALL; k++) {
        const vec3 found =
            problem == MFS_RESISTANCE ? v3_load(values + 4 * k) : v3(values[4 * k + 3], 0, 0);
        v3_store(got + 3 * k, found);
        v3_store(want + 3 * k,
                 inside[k] < 0 ? inner_sources(&b, problem, v3_load(points + 3 * k)) : v3(0, 0, 0));
    }
    assert_below(relative_error(got, want, 3 * ALL), 1e-4);
    mfs_solver_destroy(s);
}

TEST(boundary_data_from_inner_sources_gives_their_field) {
    check_dirichlet(grown(30, (double[]){0.7, 0.8, 1}, 0.6, 2), MFS_RESISTANCE);
    check_dirichlet(grown(30, TRIAXIAL, 0.3, 3), MFS_CAPACITANCE);
    check_dirichlet(grown(3, ROUND, 0.05, 4), MFS_CAPACITANCE);
}

static int poiseuille(void *context, mfs_problem problem, int64_t count, const double *points,
                      double *values) {
    (void)context, (void)problem;
    for (int64_t k = 0; k < count; k++) {
        values[4 * k] = pow(points[3 * k + 1], 2);
        values[4 * k + 3] = 2 * points[3 * k];
    }
    return 0;
}

TEST(a_sphere_in_a_curved_flow_follows_faxen) {
    mfs_solver *s = lone(ROUND);
    double motion[6] = {0};
    assert_done(s, mfs_solver_move_particles(s, (double[]){0, 2, 0}, NULL));
    assert_done(s, mfs_solver_set_background(s, poiseuille, NULL));
    assert_done(s, mfs_solver_solve(s, MFS_MOBILITY, motion, motion));
    assert_below(relative_error(motion, (double[6]){4 + 2.0 / 6, [5] = -2}, 6), TOLERANCE);
    mfs_solver_destroy(s);
}

static int swelling(void *context, mfs_problem problem, int64_t particle, int64_t count,
                    const double *points, const double *normals, double *values) {
    (void)context, (void)problem, (void)points;
    memcpy(values, normals, particle == 1 ? 3 * (size_t)count * sizeof *values : 0);
    return 0;
}

TEST(a_net_flux_is_refused) {
    bodies b = grown(3, ROUND, 1, 5);
    mfs_solver *s = solver_for(&b, 1e-3);
    assert_done(s, mfs_solver_set_boundary_data(s, swelling, NULL));
    assert_int_equal(mfs_solver_solve(s, MFS_MOBILITY, b.given, b.given), MFS_BAD_INPUT);
    assert_says(mfs_solver_message(s), "net flux of 12.6 out of particle 2");
    mfs_solver_destroy(s);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_moving_sphere_has_stokes_flow_pressure_and_traction),
        cmocka_unit_test(a_sphere_in_linear_flow_has_einsteins_stresslet),
        cmocka_unit_test(an_ellipsoid_in_shear_has_jefferys_spin),
        cmocka_unit_test(a_squirmer_swims_at_two_thirds_of_b1),
        cmocka_unit_test(a_sphere_in_a_uniform_field_is_a_dipole),
        cmocka_unit_test(an_ellipsoid_has_the_classical_charge_density),
        cmocka_unit_test(traction_and_charge_density_add_up_to_the_loads),
        cmocka_unit_test(boundary_data_from_inner_sources_gives_their_field),
        cmocka_unit_test(a_sphere_in_a_curved_flow_follows_faxen),
        cmocka_unit_test(a_net_flux_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
