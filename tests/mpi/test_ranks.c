/* A shared solver against one that each rank has to itself. Run under mpiexec. */
#include "../check.h"

#include "mfsolve_mpi.h"

#include <stdlib.h>

enum { MOST = 200, POINTS = 50, RINGS = 4 };

typedef struct {
    int count;
    double centres[3 * MOST], axes[3 * MOST], turns[4 * MOST], given[6 * MOST];
    mfs_solver *solver[2]; /* alone, and shared */
} pair_of_solvers;

static int rank, ranks;

static void begin(pair_of_solvers *p, int count, double thickness, double gap, double tolerance) {
    p->count = count;
    for (int k = 0; k < 6 * count; k++) {
        p->axes[k / 2] = k / 2 % 3 ? 1 : thickness;
        p->given[k] = sin(k * k + 1.0);
    }
    assert_int_equal(
        mfs_grow_cluster(count, p->axes, gap, MFS_GAP_BETWEEN_SURFACES, 1, p->centres, p->turns),
        MFS_OK);
    for (int k = 0; k < 2; k++) {
        mfs_solver *s = p->solver[k] = mfs_solver_create();
        if (k == 1)
            assert_done(s, mfs_mpi_attach(s, MPI_COMM_WORLD));
        assert_done(s, mfs_solver_set_tolerance(s, tolerance));
        assert_done(s, mfs_solver_set_particles(s, count, p->centres, p->axes, p->turns));
    }
}

static void end(pair_of_solvers *p) {
    mfs_solver_destroy(p->solver[0]);
    mfs_solver_destroy(p->solver[1]);
}

static void compare_solves(const pair_of_solvers *p, mfs_problem problem, double allowed) {
    double answer[2][6 * MOST];
    for (int k = 0; k < 2; k++)
        assert_done(p->solver[k], mfs_solver_solve(p->solver[k], problem, p->given, answer[k]));
    assert_below(
        relative_error(answer[1], answer[0], (problem > MFS_RESISTANCE ? 1 : 6) * p->count),
        allowed);
}

static void compare_fields(const pair_of_solvers *p, double allowed) {
    static double surface[2][MOST * 2 * RINGS * RINGS * MFS_SURFACE_WIDTH];
    double points[3 * POINTS], values[2][4 * POINTS];
    for (int k = 0; k < 3 * POINTS; k++)
        points[k] = 4 * sin(k * k + 2.0);
    for (int k = 0; k < 2; k++) {
        assert_done(p->solver[k], mfs_solver_fields(p->solver[k], POINTS, points, values[k], NULL));
        assert_done(p->solver[k], mfs_solver_surfaces(p->solver[k], RINGS, surface[k]));
    }
    assert_below(relative_error(values[1], values[0], 4 * POINTS), allowed);
    assert_below(
        relative_error(surface[1], surface[0], p->count * 2 * RINGS * RINGS * MFS_SURFACE_WIDTH),
        allowed);
}

TEST(all_four_problems_agree) {
    pair_of_solvers p;
    begin(&p, MOST, 0.7, 1, 1e-3);
    for (mfs_problem problem = MFS_MOBILITY; problem <= MFS_CAPACITANCE; problem++)
        compare_solves(&p, problem, 1e-4);
    compare_fields(&p, 1e-3);
    end(&p);
}

TEST(there_may_be_more_ranks_than_particles) {
    for (int count = 1; count <= 2; count++) {
        pair_of_solvers p;
        begin(&p, count, 0.7, 1, 1e-3);
        compare_solves(&p, MFS_RESISTANCE, 1e-5);
        compare_fields(&p, 1e-4);
        double matrix[2][4];
        for (int k = 0; k < 2; k++)
            assert_done(p.solver[k], mfs_solver_matrix(p.solver[k], MFS_ELASTANCE, matrix[k]));
        assert_below(relative_error(matrix[1], matrix[0], count * count), 1e-6);
        end(&p);
    }
}

TEST(close_pairs_may_be_split_between_ranks) {
    pair_of_solvers p;
    begin(&p, 6, 1, 0.02, 1e-2);
    for (int k = 0; k < 2; k++)
        assert_done(p.solver[k], mfs_solver_set_applied_field(p.solver[k], (double[]){1, 0, 0}));
    compare_solves(&p, MFS_MOBILITY, 1e-3);
    compare_solves(&p, MFS_CAPACITANCE, 1e-3);
    compare_fields(&p, 1e-2);
    end(&p);
}

static int squeeze(void *context, double time, const double *centres, const double *orientations,
                   double *given) {
    (void)time, (void)orientations;
    for (int k = 0; k < 3 * *(int *)context; k++)
        given[6 * (k / 3) + k % 3] = -20 * centres[k];
    return 0;
}

TEST(a_simulation_with_contacts_agrees) {
    pair_of_solvers p;
    begin(&p, 6, 1, 0.6, 1e-2);
    double centres[2][18];
    for (int k = 0; k < 2; k++) {
        mfs_simulation *sim = mfs_simulation_create(p.solver[k]);
        mfs_simulation_report report = {.size = sizeof report};
        assert_done(p.solver[k], mfs_simulation_set_forces(sim, squeeze, &p.count));
        assert_done(p.solver[k], mfs_simulation_set_min_gap(sim, 0.5));
        assert_done(p.solver[k], mfs_simulation_advance(sim, 0.5));
        mfs_simulation_state(sim, centres[k], NULL, NULL);
        mfs_simulation_facts(sim, &report);
        assert_true(report.contacts >= 5 && report.least_gap >= 0.5);
        mfs_simulation_destroy(sim);
    }
    assert_below(relative_error(centres[1], centres[0], 18), 1e-3);
    end(&p);
}

TEST(bad_input_is_refused_by_all_and_breaks_nothing) {
    pair_of_solvers p;
    begin(&p, 20, 1, 1, 1e-2);
    memcpy(p.centres + 3 * 17, p.centres + 3 * 4, 3 * sizeof(double));
    assert_int_equal(mfs_solver_move_particles(p.solver[1], p.centres, NULL), MFS_BAD_INPUT);
    assert_says(mfs_solver_message(p.solver[1]), "particles 5 and 18 overlap");
    compare_solves(&p, MFS_ELASTANCE, 1e-4);
    end(&p);
}

static int last_rank_stops(void *context, const char *stage, double fraction) {
    (void)stage, (void)fraction;
    return --*(int *)context == 0 && rank == ranks - 1;
}

TEST(a_failure_on_one_rank_ends_all_at_any_moment) {
    for (int after = 1; after < 8; after++) {
        pair_of_solvers p;
        int calls = after;
        begin(&p, 20, 1, 1, 1e-3);
        mfs_solver_set_progress(p.solver[1], last_rank_stops, &calls);
        assert_int_equal(mfs_solver_solve(p.solver[1], MFS_CAPACITANCE, p.given, p.given),
                         MFS_CANCELLED);
        assert_says(mfs_solver_message(p.solver[1]), ranks > 1 ? "on rank" : "cancelled");
        end(&p);
    }
}

TEST(a_rank_that_gives_up_tells_the_others_why) {
    pair_of_solvers p;
    begin(&p, 20, 1, 1, 1e-3);
    if (rank == 0)
        mfs_mpi_abandon(p.solver[1], "no more coffee");
    assert_int_equal(mfs_solver_solve(p.solver[1], MFS_MOBILITY, p.given, p.given), MFS_CANCELLED);
    assert_says(mfs_solver_message(p.solver[1]), "no more coffee");
    end(&p);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(all_four_problems_agree),
        cmocka_unit_test(there_may_be_more_ranks_than_particles),
        cmocka_unit_test(close_pairs_may_be_split_between_ranks),
        cmocka_unit_test(a_simulation_with_contacts_agrees),
        cmocka_unit_test(bad_input_is_refused_by_all_and_breaks_nothing),
        cmocka_unit_test(a_failure_on_one_rank_ends_all_at_any_moment),
        cmocka_unit_test(a_rank_that_gives_up_tells_the_others_why),
    };
    int provided = 0;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    setenv("CMOCKA_TEST_ABORT", "1",
           1); /* a rank that went on to the next test would wait for ever */
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);
    MPI_Finalize();
    return failed;
}
