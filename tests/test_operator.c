/* The prepared operator is linear to its rounding, and symmetric where the method is. */
#include "api/solver.h"
#include "base/linalg.h"
#include "iterate/system.h"
#include "support.h"

typedef struct {
    const double *axes;
    double gap, tolerance;
    mfs_close_pairs treatment;
} kind;

static const kind KINDS[] = {{TRIAXIAL, 0.6, 1e-3, MFS_CLOSE_PAIRS_RESOLVED},
                             {ROUND, 3, 1e-8, MFS_CLOSE_PAIRS_RESOLVED},
                             {ROUND, 0.02, 1e-2, MFS_CLOSE_PAIRS_RESOLVED},
                             {ROUND, 0.02, 1e-2, MFS_CLOSE_PAIRS_CORRECTED},
                             {TRIAXIAL, 0.05, 3e-2, MFS_CLOSE_PAIRS_CORRECTED}};

/* The strengths of a rough incoming field cancel, which magnifies rounding by up to this. */
static const double MAGNIFIED = 3e4;

enum { OPEN, BOX, WALL, DOMAINS };

/* Two close pairs, in each other's far field. Its last solve has the operator. */
static mfs_solver *solved(const kind *k, int domain, mfs_problem problem) {
    bodies b = {0};
    for (int i = 0; i < 4; i++)
        add_body(&b, v3((i % 2) * (2 * k->axes[0] + k->gap), i < 2 ? 0 : 9, 1 + k->gap), k->axes,
                 UPRIGHT);
    b.given[0] = 1;
    b.given[1] = -1;
    mfs_solver *s = solver_for(&b, k->tolerance);
    double answer[6 * 4];
    if (domain == BOX)
        assert_done(s, mfs_solver_set_box(s, (double[9]){12, 0, 0, 1, 18, 0, 0, 2, 11}));
    assert_done(s, mfs_solver_set_wall(s, domain == WALL));
    assert_done(s, mfs_solver_set_close_pairs(s, k->treatment));
    assert_done(s, mfs_solver_solve(s, problem, b.given, answer));
    return s;
}

static double *random_vector(mfs_pool *pool, int64_t length, double size, uint64_t seed) {
    double *x = MFS_TAKE(pool, length, double);
    for (int64_t k = 0; k < length; k++)
        x[k] = size * ((double)(mfs_hash(seed << 32 | (uint64_t)k) >> 11) * 0x1p-52 - 1);
    return x;
}

/* Of very different sizes, so that any choice which follows the vector would show. Returns the
 * error over the sums' rounding. */
static double nonlinearity(const mfs_solver *s, int grade) {
    const mfs_operator *op = &s->last.at.answer.op;
    const mfs_recipe *recipe = &op->plan.recipe;
    const mfs_sums *sums = grade < 0 ? &recipe->sums : &recipe->rough[grade];
    const int64_t length = mfs_system_length(op);
    mfs_pool pool = {0};
    mfs_system system = {.job = &s->last.job,
                         .op = op,
                         .stopping = &(mfs_stopping){.network = 1e-12},
                         .contacts = &(mfs_constraints){0}};
    double *x[3] = {random_vector(&pool, length, 1, 1), random_vector(&pool, length, 1e-9, 2),
                    random_vector(&pool, length, 1, 1)};
    double *outputs = MFS_TAKE(&pool, s->count * MFS_MAX_OUTPUTS, double);
    mfs_subtract(length, -1e9, x[1], x[2]);
    assert_int_equal(mfs_system_begin(&system, &pool), MFS_OK);
    for (int k = 0; k < 3; k++) {
        assert_int_equal(mfs_system_respond(&system, NULL, x[k], outputs), MFS_OK);
        assert_int_equal(mfs_system_apply(&system, sums, false, outputs, x[k]), MFS_OK);
    }
    mfs_subtract(length, -1e9, x[1], x[0]);
    const double error = relative_error(x[0], x[2], length);
    mfs_release(&system.product.pool, mfs_release(&pool, MFS_OK));
    return error / (sums->precision == MFS_SINGLE ? 0x1p-24 : 0x1p-53);
}

/* The sums are not symmetric beyond their own error. */
static double asymmetry(const mfs_solver *s) {
    const mfs_plan *plan = &s->last.at.answer.op.plan;
    const int64_t n = plan->unknowns;
    mfs_pool pool = {0};
    mfs_product product = {0};
    double *u = random_vector(&pool, n, 1, 1), *v = random_vector(&pool, n, 1, 2);
    double *au = random_vector(&pool, n, 1, 1), *av = random_vector(&pool, n, 1, 2);
    assert_int_equal(mfs_product_prepare(&product, plan, s->host.kernels, &plan->recipe.sums),
                     MFS_OK);
    assert_int_equal(mfs_product_of_modes(&product, &plan->recipe.sums, au), MFS_OK);
    assert_int_equal(mfs_product_of_modes(&product, &plan->recipe.sums, av), MFS_OK);
    mfs_subtract(n, 1, u, au); /* the identity would hide the rest */
    mfs_subtract(n, 1, v, av);
    const double error = fabs(mfs_dot(n, u, av) - mfs_dot(n, v, au)) / sqrt(mfs_dot(n, au, au));
    mfs_release(&product.pool, mfs_release(&pool, MFS_OK));
    return error;
}

static void check(mfs_problem problem) {
    for (int domain = 0; domain < DOMAINS; domain++)
        for (const kind *k = KINDS; k < KINDS + COUNT(KINDS); k++) {
            mfs_solver *s = solved(k, domain, problem);
            assert_below(nonlinearity(s, -1), MAGNIFIED);
            assert_below(nonlinearity(s, 3), MAGNIFIED);
            if (k->treatment == MFS_CLOSE_PAIRS_CORRECTED)
                assert_below(asymmetry(s), domain == OPEN ? 1e-4 : k->tolerance);
            mfs_solver_destroy(s);
        }
}

TEST(in_stokes_flow) {
    check(MFS_MOBILITY);
}

TEST(for_laplace) {
    check(MFS_ELASTANCE);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(in_stokes_flow),
                                       cmocka_unit_test(for_laplace)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
