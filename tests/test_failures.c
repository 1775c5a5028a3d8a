/* Bad input, short memory and cancellation are reported, and leave the solver usable. */
#include "support.h"

#include <stdbool.h>

static int64_t allocations_left = -1; /* before one fails */

static int fails(void) {
    return allocations_left-- == 0;
}

/* The linker sends the library's allocations here. */
// NOLINTBEGIN(bugprone-reserved-identifier)
void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *old, size_t size);

void *__wrap_malloc(size_t size) {
    return fails() ? NULL : __real_malloc(size);
}

void *__wrap_calloc(size_t count, size_t size) {
    return fails() ? NULL : __real_calloc(count, size);
}

void *__wrap_realloc(void *old, size_t size) {
    return fails() ? NULL : __real_realloc(old, size);
}
// NOLINTEND(bugprone-reserved-identifier)

static mfs_status whole_run(mfs_table *table, mfs_solver *s, double *charge) {
    static const char text[] =
        "x,y,z,radius,potential,note\n0,0,0,1,1,a\n2.1,0,0,1,0,b\n9,0,0,1,0,c\n0,9,0,1,1,d\n";
    double values[4];
    mfs_status status = table && s ? mfs_solver_set_tolerance(s, 1e-2) : MFS_NO_MEMORY;
    status = status ? status : mfs_solver_set_applied_field(s, (double[]){0.1, 0, 0});
    status = status ? status : mfs_table_parse(table, "text", text, strlen(text), NULL);
    status = status ? status : mfs_table_set_particles(table, s);
    status = status ? status : mfs_table_solve(table, s, MFS_CAPACITANCE);
    status = status ? status : mfs_solver_fields(s, 1, (double[]){1.05, 0.1, 0}, values, NULL);
    return status ? status : mfs_table_get(table, "charge", charge, 1);
}

TEST(any_failed_allocation_is_reported) {
    double want[4], got[4];
    int64_t total = 0;
    for (int64_t fail_at = -1; fail_at <= total; fail_at += 1 + fail_at / 60) {
        allocations_left = fail_at;
        mfs_table *table = mfs_table_create();
        mfs_solver *s = mfs_solver_create();
        const mfs_status status = whole_run(table, s, fail_at < 0 ? want : got);
        total = fail_at < 0 ? -allocations_left : total;
        allocations_left = -1;
        if (status != MFS_OK)
            assert_int_equal(status, MFS_NO_MEMORY);
        else if (fail_at >= 0)
            assert_below(relative_error(got, want, 4), 1e-9);
        mfs_solver_destroy(s);
        mfs_table_destroy(table);
    }
    assert_true(total > 100);
}

/* A sphere and an ellipsoid: far apart in a box, or close to each other and to the wall, with
 * corrections; or that close in a slit, and fitted whole. */
static mfs_status stokes_run(mfs_solver *s, int wall, double *motions) {
    const double centres[6] = {0, 0, 1.04, wall ? 1.5 : 4, 0, 1.1},
                 axes[6] = {1, 1, 1, 0.4, 0.6, 1}, loads[12] = {1, 0, -1, 0, 1};
    if (!s)
        return MFS_NO_MEMORY;
    mfs_status status = mfs_solver_set_tolerance(s, 0.1);
    if (status == MFS_OK)
        status = wall == 2 ? mfs_solver_set_slit(s, 4)
                 : wall    ? mfs_solver_set_wall(s, 1)
                           : mfs_solver_set_box(s, (double[]){9, 0, 0, 0, 9, 0, 0, 0, 9});
    if (status == MFS_OK && wall)
        status = mfs_solver_set_close_pairs(s, wall == 2 ? MFS_CLOSE_PAIRS_WHOLE
                                                         : MFS_CLOSE_PAIRS_CORRECTED);
    status = status == MFS_OK ? mfs_solver_set_particles(s, 2, centres, axes, NULL) : status;
    return status == MFS_OK ? mfs_solver_solve(s, MFS_MOBILITY, loads, motions) : status;
}

TEST(failed_allocations_in_stokes_flow_are_reported) {
    for (int wall = 0; wall < 3; wall++) {
        double want[12], got[12];
        int64_t total = 0;
        for (int64_t fail_at = -1; fail_at <= total; fail_at += 1 + total / 14) {
            allocations_left = fail_at;
            mfs_solver *s = mfs_solver_create();
            const mfs_status status = stokes_run(s, wall, fail_at < 0 ? want : got);
            total = fail_at < 0 ? -allocations_left : total;
            allocations_left = -1;
            if (status != MFS_OK)
                assert_true(fail_at >= 0 && status == MFS_NO_MEMORY);
            else if (fail_at >= 0)
                assert_below(relative_error(got, want, 12), 1e-9);
            mfs_solver_destroy(s);
        }
        assert_true(total > 100);
    }
}

TEST(bad_particles_are_named_and_change_nothing) {
    const bodies good = grown(3, ROUND, 1, 1);
    bodies b;
    const struct {
        double *place, value;
        const char *words;
    } cases[] = {{b.centres + 4, NAN, "particle 2 has a centre that is not finite"},
                 {b.axes + 6, 0, "particle 3 has a size"},
                 {b.axes + 1, -1, "particle 1 has a size"},
                 {b.axes + 4, 1e-3, "aspect ratio"},
                 {b.axes + 3, 40, "overlap"},
                 {b.turns + 5, INFINITY, "particle 2 has a quaternion"},
                 {b.centres + 8, 1e15, "times as wide"}};
    mfs_solver *s = solver_for(&good, 1e-3);
    for (int k = 0; k < COUNT(cases); k++) {
        b = good;
        *cases[k].place = cases[k].value;
        assert_int_equal(mfs_solver_set_particles(s, 3, b.centres, b.axes, b.turns), MFS_BAD_INPUT);
        assert_says(mfs_solver_message(s), cases[k].words);
    }
    double got[3], want[3];
    assert_done(s, mfs_solver_solve(s, MFS_ELASTANCE, good.given, got));
    solve(&good, MFS_ELASTANCE, 1e-3, want);
    assert_below(relative_error(got, want, 3), 1e-12);
    mfs_solver_destroy(s);
}

TEST(touching_and_nested_spheres_are_refused) {
    for (int k = 0; k < 3; k++) {
        bodies b = {0};
        add_sphere(&b, v3(0, 0, 0), 2);
        add_sphere(&b, v3(9, 0, 0), 1);
        add_sphere(&b, v3(1.25 * k, 0, 0), 0.5);
        mfs_solver *s = mfs_solver_create();
        assert_int_equal(mfs_solver_set_particles(s, 3, b.centres, b.axes, NULL), MFS_BAD_INPUT);
        assert_int_equal(mfs_solver_culprit(s, 0), 0);
        assert_int_equal(mfs_solver_culprit(s, 1), 2);
        mfs_solver_destroy(s);
    }
}

TEST(what_cannot_fit_in_memory_is_refused) {
    bodies b = grown(MOST, TRIAXIAL, 0.3, 2);
    mfs_solver *s = solver_for(&b, 1e-6);
    assert_done(s, mfs_solver_set_memory_limit(s, 1e6));
    assert_int_equal(mfs_solver_solve(s, MFS_MOBILITY, b.given, b.given), MFS_NO_MEMORY);
    assert_says(mfs_solver_message(s), "GB of memory");
    mfs_solver_destroy(s);
}

static int stop_in_time(void *context, const char *stage, double fraction) {
    (void)stage, (void)fraction;
    return --*(int *)context == 0;
}

TEST(a_cancelled_solve_can_be_made_again) {
    const bodies b = grown(8, TRIAXIAL, 1, 3);
    double got[48], want[48];
    solve(&b, MFS_MOBILITY, 1e-3, want);
    mfs_solver *s = solver_for(&b, 1e-3);
    for (int after = 1; after < 8; after += 2) {
        int calls = after;
        assert_done(s, mfs_solver_set_progress(s, stop_in_time, &calls));
        assert_int_equal(mfs_solver_solve(s, MFS_MOBILITY, b.given, got), MFS_CANCELLED);
        assert_done(s, mfs_solver_solve(s, MFS_MOBILITY, b.given, got));
        assert_below(relative_error(got, want, 48), 1e-6);
    }
    mfs_solver_destroy(s);
}

TEST(a_missed_tolerance_gives_the_best_answer_and_says_so) {
    bodies b = {.given = {1, -1}};
    add_sphere(&b, v3(0, 0, 0), 1);
    add_sphere(&b, v3(2.05, 0, 0), 1);
    mfs_solver *s = solver_for(&b, 1e-6);
    assert_done(s, mfs_solver_set_discretisation(s, MFS_POINTS_AUTO, 100, 0, 0));
    assert_int_equal(mfs_solver_solve(s, MFS_CAPACITANCE, b.given, b.given), MFS_INACCURATE);
    assert_says(mfs_solver_message(s), "between particles 1 and 2");
    assert_near(b.given[0] / (4 * MFS_PI * 2.7940481697), 1, report_of(s).error_estimate);
    mfs_solver_destroy(s);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_failed_allocation_is_reported),
        cmocka_unit_test(failed_allocations_in_stokes_flow_are_reported),
        cmocka_unit_test(bad_particles_are_named_and_change_nothing),
        cmocka_unit_test(touching_and_nested_spheres_are_refused),
        cmocka_unit_test(what_cannot_fit_in_memory_is_refused),
        cmocka_unit_test(a_cancelled_solve_can_be_made_again),
        cmocka_unit_test(a_missed_tolerance_gives_the_best_answer_and_says_so),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
