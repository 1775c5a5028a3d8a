/* Tables whose rows are points: fields, and surfaces. */
#include "api/solver.h"
#include "io/particles.h"
#include "table/columns.h"
#include "table/number.h"

#include <string.h>

mfs_status mfs_table_set_grid(mfs_table *table, const double low[3], const double high[3],
                              const int64_t counts[3]) {
    mfs_table_restart(table, "");
    mfs_mesh mesh = {0};
    double rows = 1;
    for (int c = 0; c < 3; c++) {
        mesh.grid[c] = counts[c];
        mesh.low[c] = low[c];
        mesh.spacing[c] = counts[c] > 1 ? (high[c] - low[c]) / ((double)counts[c] - 1) : 1;
        rows *= (double)counts[c];
        if (counts[c] < 1 || rows > MFS_MAX_PARTICLES || !isfinite(low[c] + high[c]) ||
            !(mesh.spacing[c] > 0))
            return mfs_table_fail(table, 0,
                                  "a grid needs finite bounds that rise, and from 1 to %d points",
                                  MFS_MAX_PARTICLES);
    }
    mfs_pool pool = {0};
    double *x = MFS_TAKE(&pool, (int64_t)rows, double);
    mfs_status status = x ? MFS_OK : MFS_NO_MEMORY;
    for (int64_t c = 0, period = 1; c < 3 && status == MFS_OK; period *= counts[c++]) {
        for (int64_t row = 0; row < (int64_t)rows; row++)
            x[row] = low[c] + mesh.spacing[c] * (double)(row / period % counts[c]);
        status = mfs_table_set(table, mfs_centre_columns[c], (int64_t)rows, x, 1);
    }
    if (status == MFS_OK)
        table->mesh = mesh;
    return mfs_explain(&table->error, mfs_release(&pool, status));
}

/* The solver's verdict names particles, which are not this table's rows. */
static mfs_status conclude(mfs_table *table, const mfs_solver *solver, mfs_status status) {
    return status == MFS_OK ? status
                            : mfs_fail(&table->error, status, "%s%s",
                                       status == MFS_INACCURATE ? "for the fields, " : "",
                                       mfs_solver_message(solver));
}

static mfs_status add_fields(mfs_table *table, mfs_solver *solver, mfs_pool *pool) {
    static const char *const names[2][5] = {{"ex", "ey", "ez", "potential"},
                                            {"ux", "uy", "uz", "pressure"}};
    double *points = MFS_TAKE(pool, 3 * table->rows, double),
           *values = MFS_TAKE(pool, 4 * table->rows, double);
    int64_t *inside = MFS_TAKE(pool, table->rows, int64_t);
    if (pool->failed)
        return MFS_NO_MEMORY;
    int found = 0;
    MFS_TRY(mfs_table_require(table, mfs_centre_columns, "points need x, y and z"));
    const mfs_locale saved = mfs_locale_enter();
    mfs_status status = mfs_table_gather(table, mfs_centre_columns, points, &found);
    mfs_locale_leave(saved);
    MFS_TRY(status);
    status = mfs_solver_fields(solver, table->rows, points, values, inside);
    if (mfs_has_answer(status)) {
        MFS_TRY(mfs_table_scatter(table, names[solver->last.job.physics.equation], table->rows, 4,
                                  values));
        for (int64_t row = 0; row < table->rows; row++)
            values[row] = (double)(inside[row] + 1);
        MFS_TRY(mfs_table_set(table, "inside", table->rows, values, 1));
    }
    return conclude(table, solver, status);
}

mfs_status mfs_table_fields(mfs_table *table, mfs_solver *solver) {
    mfs_error_clear(&table->error);
    mfs_pool pool = {0};
    return mfs_explain(&table->error, mfs_release(&pool, add_fields(table, solver, &pool)));
}

static mfs_status set_surfaces(mfs_table *table, mfs_solver *solver, int rings, mfs_pool *pool) {
    static const char *const geometry[] = {"x", "y", "z", "nx", "ny", "nz", "area", NULL};
    static const char *const density[2][4] = {{"charge_density"},
                                              {"traction_x", "traction_y", "traction_z"}};
    const int64_t each = rings > 0 && rings <= 500 ? 2 * rings * rings : 0,
                  rows = each * solver->count;
    if (rows > MFS_MAX_PARTICLES)
        return mfs_table_fail(table, 0, "the surfaces have more than %d points; use fewer rings",
                              MFS_MAX_PARTICLES);
    double *values = MFS_TAKE(pool, rows * MFS_SURFACE_WIDTH, double);
    bool *closed = MFS_TAKE(&table->pool, solver->count, bool);
    if (!values || !closed)
        return MFS_NO_MEMORY;
    const mfs_status status = mfs_solver_surfaces(solver, rings, values);
    if (!mfs_has_answer(status))
        return conclude(table, solver, status);
    MFS_TRY(mfs_table_scatter(table, geometry, rows, MFS_SURFACE_WIDTH, values));
    MFS_TRY(mfs_table_scatter(table, density[solver->last.job.physics.equation], rows,
                              MFS_SURFACE_WIDTH, values + 7));
    MFS_TRY(mfs_table_set(table, "residual", rows, values + 10, MFS_SURFACE_WIDTH));
    for (int64_t i = 0; i < solver->count; i++) {
        closed[i] = solver->particles[i].form.measures.holed;
        for (int64_t k = 0; k < each; k++)
            values[i * each + k] = (double)(i + 1);
    }
    MFS_TRY(mfs_table_set(table, "particle", rows, values, 1));
    table->mesh = (mfs_mesh){.rings = rings, .closed = closed};
    return conclude(table, solver, status);
}

mfs_status mfs_table_surfaces(mfs_table *table, mfs_solver *solver, int rings) {
    mfs_table_restart(table, "");
    mfs_pool pool = {0};
    return mfs_explain(&table->error,
                       mfs_release(&pool, set_surfaces(table, solver, rings, &pool)));
}
