/* A table's loads to a solver, and its answer back. */
#include "base/random.h"
#include "io/columns.h"
#include "io/number.h"
#include "io/particles.h"
#include "solve/solver.h"

static int modes_of(mfs_problem problem) {
    return problem <= MFS_RESISTANCE ? 6 : 1;
}

static mfs_status set_columns(mfs_table *table, const char *const *names, int width,
                              const double *values) {
    for (int k = 0; k < width; k++)
        MFS_TRY(mfs_table_set(table, names[k], table->rows, values + k, width));
    return MFS_OK;
}

static mfs_status solve(mfs_table *table, mfs_solver *solver, mfs_problem problem, mfs_pool *pool) {
    static const char *const expected[] = {
        "mobility needs some of the columns fx, fy, fz, tx, ty, tz",
        "resistance needs some of the columns vx, vy, vz, wx, wy, wz",
        "elastance needs the column charge", "capacitance needs the column potential"};
    double *values = MFS_TAKE(pool, modes_of(problem) * table->rows, double);
    if (pool->failed)
        return MFS_NO_MEMORY;
    int found = 0;
    const mfs_locale saved = mfs_locale_enter();
    mfs_status status = mfs_table_gather(table, mfs_given_columns(problem), values, &found);
    mfs_locale_leave(saved);
    MFS_TRY(status);
    if (found == 0)
        return mfs_table_fail(table, 0, "nothing drives the particles: %s", expected[problem]);
    status = mfs_solver_solve(solver, problem, values, values);
    if (status == MFS_OK || status == MFS_INACCURATE)
        MFS_TRY(set_columns(table, mfs_given_columns(mfs_inverse(problem)), modes_of(problem), values));
    return mfs_table_relay(table, solver, status);
}

mfs_status mfs_table_solve(mfs_table *table, mfs_solver *solver, mfs_problem problem) {
    mfs_error_clear(&table->error);
    if (problem < MFS_MOBILITY || problem > MFS_CAPACITANCE || solver->count != table->rows)
        return mfs_table_fail(table, 0, "a solve needs a problem, and a solver with these particles");
    mfs_pool pool = {0};
    return mfs_explain(&table->error, mfs_release(&pool, solve(table, solver, problem, &pool)));
}

mfs_status mfs_table_draw_loads(mfs_table *table, mfs_problem problem, mfs_loads loads,
                                uint64_t seed) {
    mfs_error_clear(&table->error);
    if (problem < MFS_MOBILITY || problem > MFS_CAPACITANCE)
        return mfs_table_fail(table, 0, "there is no such problem");
    const int modes = modes_of(problem);
    mfs_pool pool = {0};
    double *values = MFS_TAKE(&pool, modes * table->rows, double);
    if (pool.failed)
        return mfs_explain(&table->error, MFS_NO_MEMORY);
    uint64_t state = mfs_hash(~seed); /* not the stream that placed the particles */
    for (int64_t i = 0; i < modes * table->rows; i++)
        if (loads == MFS_LOADS_GRAVITY)
            values[i] = modes == 1 ? 1 : -(i % 6 == 2);
        else
            values[i] = loads == MFS_LOADS_NORMAL ? mfs_normal(&state) : mfs_uniform(&state);
    return mfs_release(&pool, set_columns(table, mfs_given_columns(problem), modes, values));
}
