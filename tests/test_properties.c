/* What must hold of any system, on seeded random ones. */
#include "support.h"

static void check_against_direct(const bodies *b, mfs_problem problem, double tolerance) {
    double fast[6 * MOST], direct[6 * MOST];
    solve(b, problem, tolerance, fast);
    mfs_solver *s = solver_for(b, tolerance / 10);
    assert_done(s, mfs_solver_set_summation(s, MFS_SUMMATION_DIRECT));
    assert_done(s, mfs_solver_solve(s, problem, b->given, direct));
    assert_below(error_of(b, problem, fast, direct), tolerance);
    mfs_solver_destroy(s);
}

static void check_all_problems(const bodies *b) {
    for (mfs_problem problem = MFS_MOBILITY; problem <= MFS_CAPACITANCE; problem++)
        check_against_direct(b, problem, problem <= MFS_RESISTANCE ? 1e-3 : 1e-5);
}

TEST(fast_equals_direct_in_a_cluster) {
    const bodies ellipsoids = grown(8, TRIAXIAL, 0.8, 1), spheres = grown(30, ROUND, 1, 1);
    check_all_problems(&ellipsoids);
    check_all_problems(&spheres);
}

TEST(fast_equals_direct_in_a_chain) {
    bodies b = grown(9, TRIAXIAL, 1, 2);
    for (int i = 0; i < b.count; i++)
        v3_store(b.centres + 3 * i, v3(2.7 * i, 0.3 * sin(i), 0));
    check_all_problems(&b);
}

TEST(fast_equals_direct_for_clusters_far_apart) {
    bodies b = grown(12, ROUND, 1, 3);
    for (int i = 0; i < b.count; i++)
        b.centres[3 * i + 1] += i % 3 == 0 ? 1e6 : i % 3 == 1 ? 40 : 0;
    check_all_problems(&b);
}

TEST(fast_equals_direct_at_size_ratio_twenty) {
    bodies b = grown(6, TRIAXIAL, 1, 4);
    add_sphere(&b, v3(40, 0, 0), 20);
    check_all_problems(&b);
}

/* Its later products ask for a higher order than the first, for which there is no room. */
TEST(linked_spheres_with_far_pairs_meet_a_loose_tolerance) {
    const bodies b = grown(30, ROUND, 0.12, 5);
    double loose[6 * MOST], tight[6 * MOST];
    solve(&b, MFS_MOBILITY, 2e-2, loose);
    solve(&b, MFS_MOBILITY, 1e-3, tight);
    assert_below(error_of(&b, MFS_MOBILITY, loose, tight), 2e-2);
}

static void assert_positive_definite(double *a, int n) {
    for (int k = 0; k < n; k++) {
        assert_true(a[k * n + k] > 0);
        for (int i = k + 1; i < n; i++)
            for (int j = k + 1; j < n; j++)
                a[i * n + j] -= a[i * n + k] * a[k * n + j] / a[k * n + k];
    }
}

TEST(mobility_is_symmetric_and_positive_and_inverts_resistance) {
    enum { N = 18 };
    const bodies b = grown(N / 6, TRIAXIAL, 0.5, 6);
    mfs_solver *s = solver_for(&b, 1e-5);
    double columns[N * N] = {0}, mobility[N * N], resistance[N * N];
    for (int j = 0; j < N; j++) {
        columns[j * N + j] = 1;
        assert_done(s, mfs_solver_solve(s, MFS_MOBILITY, columns + j * N, columns + j * N));
    }
    assert_done(s, mfs_solver_matrix(s, MFS_MOBILITY, mobility));
    assert_done(s, mfs_solver_matrix(s, MFS_RESISTANCE, resistance));
    assert_below(relative_error(mobility, columns, N * N), 1e-5);
    for (int i = 0; i < N; i++)
        for (int j = 0; j < N; j++) {
            double product = 0;
            for (int k = 0; k < N; k++)
                product += mobility[i * N + k] * resistance[k * N + j];
            assert_near(product, i == j, 5e-5);
            assert_near(columns[i * N + j], columns[j * N + i], 1e-5 * columns[0]);
        }
    assert_positive_definite(columns, N);
    mfs_solver_destroy(s);
}

static void compose(const double *p, const double *q, double *product) {
    const vec3 u = v3_load(p + 1), v = v3_load(q + 1);
    product[0] = p[0] * q[0] - v3_dot(u, v);
    v3_store(product + 1, v3_step(v3_step(v3_cross(u, v), p[0], v), q[0], u));
}

TEST(the_answer_follows_a_rotation_shift_scaling_and_reordering) {
    static const double scales[] = {1e-6, 1, 3e7};
    for (uint64_t trial = 0; trial < 3; trial++) {
        uint64_t seed = trial;
        const double scale = scales[trial];
        const bodies b = grown(30, TRIAXIAL, 0.4, seed);
        bodies moved = b;
        double q[4], answer[6 * MOST], want[6 * MOST], got[6 * MOST];
        mfs_random_unit(&seed, 4, q);
        const mat3 turn = m3_from_quaternion(q);
        solve(&b, MFS_MOBILITY, 1e-4, answer);
        for (int i = 0; i < b.count; i++) {
            const int to = (7 * i + 3) % b.count;
            v3_store(moved.centres + 3 * to,
                     v3_scale(scale, v3_add(m3_apply(&turn, v3_load(b.centres + 3 * i)),
                                            v3(1e6, -3, 50))));
            v3_store(moved.axes + 3 * to, v3_scale(scale, v3_load(TRIAXIAL)));
            compose(q, b.turns + 4 * i, moved.turns + 4 * to);
            for (int k = 0; k < 6; k += 3) {
                v3_store(moved.given + 6 * to + k,
                         v3_scale(k ? scale * scale : scale,
                                  m3_apply(&turn, v3_load(b.given + 6 * i + k))));
                v3_store(want + 6 * to + k,
                         v3_scale(k ? 1 / scale : 1, m3_apply(&turn, v3_load(answer + 6 * i + k))));
            }
        }
        solve(&moved, MFS_MOBILITY, 1e-4, got);
        assert_below(error_of(&moved, MFS_MOBILITY, got, want), 1e-4);
    }
}

TEST(every_instruction_set_and_thread_count_agrees) {
    static const char *const variants[] = {"portable", "avx2", "avx512", "neon"};
    static const mfs_problem problems[] = {MFS_MOBILITY, MFS_MOBILITY, MFS_CAPACITANCE,
                                           MFS_CAPACITANCE};
    const bodies b = grown(30, ROUND, 2.5, 7);
    for (int p = 0; p < 4; p++) {
        const double tolerance = p % 2 ? 1e-7 : 1e-4; /* double precision, and single */
        mfs_solver *s = solver_for(&b, tolerance);
        double first[6 * MOST], other[6 * MOST];
        for (int v = 0; v < COUNT(variants); v++) {
            if (mfs_solver_set_simd(s, variants[v]) != MFS_OK)
                continue;
            assert_done(s, mfs_solver_set_threads(s, v + 1));
            assert_done(s, mfs_solver_solve(s, problems[p], b.given, v ? other : first));
            assert_string_equal(report_of(s).simd, variants[v]);
            assert_int_equal(report_of(s).threads, v + 1);
            assert_below(v ? error_of(&b, problems[p], other, first) : 0, tolerance / 5);
        }
        mfs_solver_destroy(s);
    }
}

TEST(a_solver_that_is_moved_answers_as_a_new_one) {
    const bodies before = grown(12, TRIAXIAL, 1, 8), after = grown(12, TRIAXIAL, 0.4, 9);
    double got[6 * MOST], want[6 * MOST];
    mfs_solver *s = solver_for(&before, 1e-4);
    assert_done(s, mfs_solver_solve(s, MFS_MOBILITY, before.given, got));
    assert_done(s, mfs_solver_move_particles(s, after.centres, after.turns));
    assert_done(s, mfs_solver_solve(s, MFS_MOBILITY, after.given, got));
    solve(&after, MFS_MOBILITY, 1e-4, want);
    assert_below(error_of(&after, MFS_MOBILITY, got, want), 1e-4);
    mfs_solver_destroy(s);
}

TEST(a_mixed_problem_recovers_both_halves) {
    bodies b = grown(24, TRIAXIAL, 0.5, 10);
    for (mfs_problem problem = MFS_MOBILITY; problem <= MFS_ELASTANCE; problem += 2) {
        const int modes = freedoms_of(problem);
        unsigned char held[MOST];
        double motions[6 * MOST], mixed[6 * MOST];
        solve(&b, problem, 1e-5, motions);
        for (int k = 0; k < modes * b.count; k++)
            mixed[k] = (held[k / modes] = k / modes % 2) ? motions[k] : b.given[k];
        mfs_solver *s = solver_for(&b, 1e-4);
        assert_done(s, mfs_solver_set_held(s, held));
        assert_done(s, mfs_solver_solve(s, problem, mixed, mixed));
        for (int k = 0; k < modes * b.count; k++)
            assert_near(mixed[k], held[k / modes] ? b.given[k] : motions[k],
                        held[k / modes] ? 4e-4 : 4e-5);
        mfs_solver_destroy(s);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fast_equals_direct_in_a_cluster),
        cmocka_unit_test(fast_equals_direct_in_a_chain),
        cmocka_unit_test(fast_equals_direct_for_clusters_far_apart),
        cmocka_unit_test(fast_equals_direct_at_size_ratio_twenty),
        cmocka_unit_test(linked_spheres_with_far_pairs_meet_a_loose_tolerance),
        cmocka_unit_test(mobility_is_symmetric_and_positive_and_inverts_resistance),
        cmocka_unit_test(the_answer_follows_a_rotation_shift_scaling_and_reordering),
        cmocka_unit_test(every_instruction_set_and_thread_count_agrees),
        cmocka_unit_test(a_solver_that_is_moved_answers_as_a_new_one),
        cmocka_unit_test(a_mixed_problem_recovers_both_halves),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
