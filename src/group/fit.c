/* As for a pair in lubrication/exact.c, the squared residual is the energy of the error, and the
 * outputs take back what that misses. The fit gives the group's resistance, from which the motions
 * of its free members follow. */
#include "group/fit.h"

#include "base/linalg.h"
#include "problem/drive.h"

#include <string.h>

static int freedom_count(const mfs_group *g) {
    return g->job->scene->count * g->job->physics.freedoms;
}

static int output_count(const mfs_group *g) {
    return g->job->scene->count * g->job->physics.outputs;
}

static int rows_of(const mfs_group *g, const mfs_member *m) {
    return g->job->physics.components * m->surface.cloud.stride;
}

/* Whether freedom k, of all the members', is given as a motion. */
static bool is_held(const mfs_job *job, ptrdiff_t k) {
    const int n = job->physics.freedoms;
    return job->held[k / n] || (k % n >= 3 && mfs_job_spins(job, k / n));
}

static double given_of(const mfs_job *job, int k) {
    const int n = job->physics.freedoms;
    return is_held(job, k) && !job->held[k / n]
               ? m3_apply_transposed(&job->scene->particle[k / n].rotation, job->spin[k / n])
                     .e[k % 3]
               : job->given[k];
}

double mfs_group_fit_bytes(const mfs_group *g) {
    return sizeof(double) * (double)g->columns *
           (g->rows + g->columns + output_count(g) + freedom_count(g));
}

/* Writes point k's entries of a column. */
static void put(const mfs_group *g, const mfs_member *m, int k, vec3 value, double *column) {
    for (int c = 0; c < g->job->physics.components; c++)
        column[m->row + c * m->surface.cloud.stride + k] = value.e[c];
}

static mfs_status pose(mfs_group_fit *f, int32_t i, mfs_pool *pool) {
    const mfs_group *g = f->group;
    const mfs_job *job = g->job;
    const mfs_member *m = &g->member[i];
    const mat3 back = job->physics.components == 3 ? m3_transpose(job->scene->particle[i].rotation)
                                                   : m3_identity();
    vec3 *drive = MFS_TAKE(pool, m->graded.count, vec3);
    MFS_TRY(!drive        ? MFS_NO_MEMORY
            : job->driven ? mfs_drive_at(job, i, m->graded.count, m->graded.foot, drive)
                          : MFS_OK);
    for (int k = 0; k < m->graded.count; k++) {
        put(g, m, k, v3_scale(1 / job->unit, m3_apply(&back, drive[k])), f->drive);
        for (int o = 0; o < job->physics.outputs; o++)
            put(g, m, k,
                m3_apply(&m->weights[k], mfs_output_field(&job->physics, o, m->surface.point[k])),
                f->fields + (ptrdiff_t)o * g->rows);
    }
    mfs_gemm("TN", g->columns, job->physics.outputs, rows_of(g, m), 1, f->matrix + m->row, g->rows,
             f->fields + m->row, g->rows, 0,
             f->projected + (ptrdiff_t)i * job->physics.outputs * g->columns, g->columns);
    return MFS_OK;
}

/* Of the columns that were fitted to these weighted data, each in its member's frame. */
static mfs_status read_outputs(const mfs_group_fit *f, const double *data, const double *fitted,
                               double *outputs) {
    const mfs_group *g = f->group;
    const mfs_physics *physics = &g->job->physics;
    mfs_gemm("TN", output_count(g), 1, g->columns, -1, f->projected, g->columns, fitted, g->columns,
             0, outputs, output_count(g));
    for (int32_t i = 0; i < g->job->scene->count; i++) {
        const mfs_member *m = &g->member[i];
        double *own = outputs + (ptrdiff_t)i * physics->outputs;
        for (ptrdiff_t o = 0; o < physics->outputs; o++)
            own[o] =
                (own[o] + mfs_dot(rows_of(g, m), f->fields + o * g->rows + m->row, data + m->row)) /
                g->job->scene->particle[i].size;
        MFS_TRY(mfs_member_strengths(g, i, fitted, f->strengths[i]));
        mfs_add_outputs(physics, m->sources.point, m->sources.count, f->strengths[i],
                        m->sources.cloud.stride, own);
    }
    return MFS_OK;
}

static mfs_status find_resistance(const mfs_group_fit *f, mfs_pool *pool) {
    const mfs_group *g = f->group;
    const ptrdiff_t n = g->job->physics.freedoms, width = g->job->physics.outputs;
    double *data = MFS_TAKE(pool, g->rows, double);
    if (!data)
        return MFS_NO_MEMORY;
    for (ptrdiff_t k = 0; k < freedom_count(g); k++)
        memcpy(f->moving + k * g->columns, f->projected + (k / n * width + k % n) * g->columns,
               (size_t)g->columns * sizeof(double));
    mfs_cholesky_solve(g->columns, freedom_count(g), f->factor, f->moving, g->columns);
    for (ptrdiff_t k = 0; k < freedom_count(g); k++) {
        const mfs_member *m = &g->member[k / n];
        memset(data, 0, (size_t)g->rows * sizeof *data);
        memcpy(data + m->row, f->fields + k % n * g->rows + m->row,
               (size_t)rows_of(g, m) * sizeof *data);
        MFS_TRY(
            read_outputs(f, data, f->moving + k * g->columns, f->resistance + k * output_count(g)));
    }
    return MFS_OK;
}

/* A held member has its motion, less the gauge, and a free one its load. The last equation is that
 * of the net charge, or else that the gauge is zero. */
static mfs_status invert_conditions(const mfs_group_fit *f, mfs_pool *pool) {
    const mfs_job *job = f->group->job;
    const ptrdiff_t n = job->physics.freedoms, last = freedom_count(f->group), side = last + 1;
    const bool gauged = mfs_job_is_neutral(job) && job->any_held;
    double *system = MFS_TAKE(pool, side * side, double);
    if (!system)
        return MFS_NO_MEMORY;
    for (ptrdiff_t k = 0; k < last; k++) {
        for (ptrdiff_t j = 0; j < last; j++) {
            const double load =
                f->resistance[j * output_count(f->group) + k / n * job->physics.outputs + k % n];
            system[j * side + k] = is_held(job, k) ? j == k : load;
            system[j * side + last] += gauged * job->scene->particle[k / n].size * load;
        }
        system[last * side + k] = gauged && job->held[k / n];
    }
    system[side * side - 1] = !gauged;
    for (ptrdiff_t k = 0; k < side; k++)
        f->inverse[k * side + k] = 1;
    return mfs_solve_general((int)side, (int)side, system, f->inverse) ? MFS_OK : MFS_INACCURATE;
}

static mfs_status factorise(mfs_group_fit *f, mfs_pool *scratch) {
    const mfs_group *g = f->group;
    const ptrdiff_t n = g->columns;
    MFS_TRY(mfs_group_fill(g, f->matrix));
    if (mfs_group_has_far_field(g))
        MFS_TRY(mfs_group_fill_far(g, f->matrix));
    mfs_gram_add(g->columns, g->rows, 1, f->matrix, g->rows, f->factor, g->columns);
    MFS_TRY(mfs_tell(g->job->host, "setting up", 1));
    for (ptrdiff_t j = 0; j < n; j++)
        f->factor[j * n + j] *= 1 + MFS_GRADED_DAMPING;
    if (!mfs_cholesky(g->columns, f->factor, g->columns))
        return MFS_INACCURATE;
    for (int32_t i = 0; i < g->job->scene->count; i++)
        MFS_TRY(pose(f, i, scratch));
    MFS_TRY(find_resistance(f, scratch));
    return invert_conditions(f, scratch);
}

mfs_status mfs_group_factorise(mfs_group_fit *f) {
    const mfs_group *g = f->group;
    const int64_t n = g->columns, freedoms = freedom_count(g), outputs = output_count(g);
    mfs_pool *pool = &f->pool, scratch = {0};
    f->matrix = MFS_TAKE(pool, n * g->rows, double);
    f->factor = MFS_TAKE(pool, n * n, double);
    f->fields = MFS_TAKE(pool, (int64_t)g->job->physics.outputs * g->rows, double);
    f->projected = MFS_TAKE(pool, n * outputs, double);
    f->moving = MFS_TAKE(pool, n * freedoms, double);
    f->resistance = MFS_TAKE(pool, outputs * freedoms, double);
    f->inverse = MFS_TAKE(pool, (freedoms + 1) * (freedoms + 1), double);
    f->drive = MFS_TAKE(pool, g->rows, double);
    f->data = MFS_TAKE(pool, g->rows, double);
    f->fitted = MFS_TAKE(pool, n, double);
    f->motion = MFS_TAKE(pool, freedoms + 1, double);
    f->strengths = mfs_group_take_strengths(g, pool);
    return pool->failed ? MFS_NO_MEMORY : mfs_release(&scratch, factorise(f, &scratch));
}

/* `outputs` are those of the members at rest. */
static void find_motions(const mfs_group_fit *f, bool whole, const double *outputs) {
    const mfs_job *job = f->group->job;
    const int n = job->physics.freedoms, last = freedom_count(f->group);
    double wanted[last + 1], *motion = f->motion;
    wanted[last] = 0;
    for (int k = 0; k < last; k++) {
        const double load = outputs[k / n * job->physics.outputs + k % n];
        wanted[k] = whole * given_of(job, k) - (is_held(job, k) ? 0 : load);
        wanted[last] -=
            (mfs_job_is_neutral(job) && job->any_held) * job->scene->particle[k / n].size * load;
    }
    mfs_gemm("NN", last + 1, 1, last + 1, 1, f->inverse, last + 1, wanted, last + 1, 0, motion,
             last + 1);
    for (int32_t i = 0; i < job->scene->count && mfs_job_is_neutral(job) && !job->any_held; i++)
        motion[last] -=
            (motion[i] -
             whole * mfs_image_motion(job, mfs_true_centre(job->scene, i)).e[0] / job->unit) /
            job->scene->count;
}

mfs_status mfs_group_respond(const mfs_group_fit *f, bool whole, const double *incoming,
                             double *outputs) {
    const mfs_group *g = f->group;
    const mfs_job *job = g->job;
    const int n = job->physics.freedoms, last = freedom_count(g);
    double *data = f->data, *fitted = f->fitted, *motion = f->motion;
    for (int k = 0; k < g->rows; k++)
        data[k] = -incoming[k] - whole * f->drive[k];
    mfs_group_weigh(g, data, data);
    mfs_gemm("TN", g->columns, 1, g->rows, 1, f->matrix, g->rows, data, g->rows, 0, fitted,
             g->columns);
    mfs_cholesky_solve(g->columns, 1, f->factor, fitted, g->columns);
    MFS_TRY(read_outputs(f, data, fitted, outputs));
    find_motions(f, whole, outputs);
    mfs_gemm("NN", output_count(g), 1, last, 1, f->resistance, output_count(g), motion, last, 1,
             outputs, output_count(g));
    mfs_gemm("NN", g->columns, 1, last, 1, f->moving, g->columns, motion, last, 1, fitted,
             g->columns);
    for (int32_t i = 0; i < job->scene->count; i++) {
        MFS_TRY(mfs_member_strengths(g, i, fitted, f->strengths[i]));
        double *own = outputs + (ptrdiff_t)i * job->physics.outputs;
        for (int k = 0; k < n && !job->held[i]; k++)
            own[k] = is_held(job, i * n + k) ? own[k] * job->scene->particle[i].size
                                             : motion[i * n + k] + motion[last];
    }
    mfs_job_weigh(job, outputs);
    return MFS_OK;
}

/* Adds the weighted data of these freedoms. */
static void add_motions(const mfs_group_fit *f, const double *motion, double *data) {
    const mfs_group *g = f->group;
    const ptrdiff_t n = g->job->physics.freedoms;
    for (ptrdiff_t k = 0; k < freedom_count(g); k++) {
        const mfs_member *m = &g->member[k / n];
        mfs_subtract(rows_of(g, m), -motion[k], f->fields + k % n * g->rows + m->row,
                     data + m->row);
    }
}

/* The sum over the points of the product of two vectors' lengths. */
static double overlap(const mfs_group *g, const double *a, const double *b) {
    double sum = 0;
    for (const mfs_member *m = g->member; m < g->member + g->job->scene->count; m++)
        for (int k = 0; k < m->graded.count; k++) {
            double squares[2] = {0};
            for (int row = m->row + k; row < m->row + rows_of(g, m);
                 row += m->surface.cloud.stride) {
                squares[0] += a[row] * a[row];
                squares[1] += b[row] * b[row];
            }
            sum += sqrt(squares[0] * squares[1]);
        }
    return sum;
}

/* Of these freedoms against their own loads. */
static double work_of(const mfs_group_fit *f, const double *motion) {
    const mfs_job *job = f->group->job;
    const ptrdiff_t n = job->physics.freedoms, width = job->physics.outputs;
    double work = 0;
    for (ptrdiff_t j = 0; j < freedom_count(f->group); j++)
        for (ptrdiff_t i = 0; i < job->scene->count; i++)
            work +=
                motion[j] * job->scene->particle[i].size *
                mfs_dot(n, motion + i * n, f->resistance + j * output_count(f->group) + i * width);
    return fabs(work);
}

/* The freedoms of each output's dual problem. Where the mean potential is the gauge, that has the
 * opposite charge on all. */
static void find_duals(const mfs_group_fit *f, double *duals) {
    const mfs_job *job = f->group->job;
    const mfs_particle *particle = job->scene->particle;
    const ptrdiff_t last = freedom_count(f->group);
    for (ptrdiff_t k = 0; k < last; k++) {
        memcpy(duals + k * last, f->inverse + k * (last + 1), (size_t)last * sizeof *duals);
        for (ptrdiff_t j = 0; j < last && mfs_job_is_neutral(job) && !job->any_held; j++)
            mfs_subtract(last, particle[k].size / particle[j].size / (double)last,
                         f->inverse + j * (last + 1), duals + k * last);
    }
}

/* The last residual here is that of the answer itself. */
static mfs_status find_doubt(const mfs_group_fit *f, double *doubt, mfs_pool *pool) {
    const mfs_group *g = f->group;
    const mfs_job *job = g->job;
    const int last = freedom_count(g);
    double *duals = MFS_TAKE(pool, (int64_t)last * last, double),
           *residual = MFS_TAKE(pool, (last + 1LL) * g->rows, double),
           *fitted = MFS_TAKE(pool, (last + 1LL) * g->columns, double);
    if (pool->failed)
        return MFS_NO_MEMORY;
    double *own = residual + (ptrdiff_t)last * g->rows;
    add_motions(f, f->motion, memcpy(own, f->data, (size_t)g->rows * sizeof *own));
    find_duals(f, duals);
    for (ptrdiff_t k = 0; k < last; k++)
        add_motions(f, duals + k * last, residual + k * g->rows);
    mfs_gemm("NN", g->columns, last, last, 1, f->moving, g->columns, duals, last, 0, fitted,
             g->columns);
    memcpy(fitted + (ptrdiff_t)last * g->columns, f->fitted, (size_t)g->columns * sizeof *fitted);
    mfs_gemm("NN", g->rows, last + 1, g->columns, -1, f->matrix, g->rows, fitted, g->columns, 1,
             residual, g->rows);
    const double energy = mfs_dot(g->rows, own, own);
    for (ptrdiff_t k = 0; k < last; k++) {
        const ptrdiff_t i = k / job->physics.freedoms;
        const double error = WHOLE_DOUBT * overlap(g, own, residual + k * g->rows) +
                             WHOLE_NOISE * sqrt(energy * work_of(f, duals + k * last));
        double *first = doubt + i * job->physics.outputs;
        *first = fmax(*first, error / (job->held[i] ? 1 : job->scene->particle[i].size));
    }
    return MFS_OK;
}

mfs_status mfs_group_doubt(const mfs_group_fit *f, double *doubt) {
    mfs_pool pool = {0};
    memset(doubt, 0, (size_t)output_count(f->group) * sizeof *doubt);
    return mfs_release(&pool, find_doubt(f, doubt, &pool));
}
