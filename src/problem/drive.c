#include "problem/drive.h"

#include <inttypes.h>
#include <string.h>

bool mfs_is_driven(const mfs_conditions *c, mfs_equation equation) {
    if (c->background || c->boundary_data)
        return true;
    if (equation == MFS_LAPLACE)
        return c->field.e[0] != 0 || c->field.e[1] != 0 || c->field.e[2] != 0;
    bool flows = false;
    for (int k = 0; k < 9; k++)
        flows |= c->velocity.e[k % 3] != 0 || c->gradient.row[k / 3].e[k % 3] != 0;
    return flows || c->squirmers || v3_square(c->pressure_gradient) > 0;
}

static mfs_status check_callback(const mfs_job *job, int code, const double *values, int64_t count,
                                 const char *what) {
    if (code != 0)
        return mfs_fail(job->error, MFS_CANCELLED, "the callback for the %s failed", what);
    for (int64_t k = 0; k < count; k++)
        if (!isfinite(values[k]))
            return mfs_fail(job->error, MFS_BAD_INPUT, "the %s is not finite everywhere", what);
    return MFS_OK;
}

static double slit_width(const mfs_job *job) {
    return job->scene->domain.height * job->scene->unit;
}

static vec3 poiseuille_shear(const mfs_job *job, double z) {
    return v3_scale((z - slit_width(job) / 2) / job->medium, job->conditions->pressure_gradient);
}

mfs_status mfs_background_at(const mfs_job *job, int64_t count, const double *points,
                             double *values) {
    const mfs_conditions *c = job->conditions;
    memset(values, 0, 4 * (size_t)count * sizeof *values);
    if (c->background && count > 0)
        MFS_TRY(check_callback(
            job, c->background(c->background_context, job->problem, count, points, values), values,
            4 * count, "background"));
    for (int64_t i = count - 1; i >= 0; i--) {
        const vec3 x = v3_load(points + 3 * i);
        if (job->physics.equation == MFS_STOKES) {
            const vec3 linear = v3_add(c->velocity, m3_apply(&c->gradient, x));
            const double profile = x.e[2] * (x.e[2] - slit_width(job)) / (2 * job->medium);
            v3_store(values + 4 * i, v3_step(v3_add(v3_load(values + 4 * i), linear), profile,
                                             c->pressure_gradient));
            values[4 * i + 3] += v3_dot(c->pressure_gradient, x);
        } else { /* the callback packed its potentials at the front */
            values[4 * i + 3] = values[i] - v3_dot(c->field, x);
            v3_store(values + 4 * i, v3(0, 0, 0));
        }
    }
    return MFS_OK;
}

static vec3 vector_of(const mfs_job *job, const double *value) {
    return job->physics.equation == MFS_STOKES ? v3_load(value) : v3(value[3], 0, 0);
}

/* Central differences of the fourth order, for a callback. */
static mfs_status differentiate(const mfs_job *job, int64_t count, const double *points, double h,
                                mat3 *gradients, double *moved, double *values) {
    static const double offset[4] = {-2, -1, 1, 2}, weight[4] = {1, -8, 8, -1};
    for (int k = 0; k < 12; k++) {
        memcpy(moved, points, 3 * (size_t)count * sizeof *moved);
        for (int64_t i = 0; i < count; i++)
            moved[3 * i + k / 4] += offset[k % 4] * h;
        MFS_TRY(mfs_background_at(job, count, moved, values));
        for (int64_t i = 0; i < count; i++)
            gradients[i].row[k / 4] = v3_step(gradients[i].row[k / 4], weight[k % 4] / (12 * h),
                                              vector_of(job, values + 4 * i));
    }
    return MFS_OK;
}

mfs_status mfs_background_gradient(const mfs_job *job, int64_t count, const double *points,
                                   double spacing, mat3 *gradients) {
    const mfs_conditions *c = job->conditions;
    const mat3 rows =
        job->physics.equation == MFS_STOKES ? c->gradient : (mat3){{v3_scale(-1, c->field)}};
    for (int64_t i = 0; i < count; i++) {
        gradients[i] = c->background ? (mat3){0} : m3_transpose(rows);
        if (!c->background && job->physics.equation == MFS_STOKES)
            gradients[i].row[2] =
                v3_add(gradients[i].row[2], poiseuille_shear(job, points[3 * i + 2]));
    }
    if (!c->background)
        return MFS_OK;
    mfs_pool pool = {0};
    double *room = MFS_TAKE(&pool, 7 * count, double);
    return mfs_release(&pool, room ? differentiate(job, count, points, 1e-3 * spacing, gradients,
                                                   room, room + 3 * count)
                                   : MFS_NO_MEMORY);
}

/* -(B1 + B2 zeta) times the tangential part of the axis, where zeta runs from -1 to 1 along it.
 * For a spheroid this is the slip of Theers, Westphal, Gompper and Winkler (2016). */
static vec3 squirm(const mfs_particle *particle, const double *b, mfs_foot foot) {
    const vec3 e = v3_unit(particle->axis);
    const double speed = b[0] + b[1] * v3_dot(particle->axis, foot.point);
    return m3_apply(&particle->rotation,
                    v3_scale(-speed, v3_step(e, -v3_dot(e, foot.normal), foot.normal)));
}

static mfs_status drive_at(const mfs_job *job, int32_t i, int64_t count, const mfs_foot *feet,
                           vec3 *field, double *room) {
    const mfs_conditions *c = job->conditions;
    const mfs_particle *particle = &job->scene->particle[i];
    const int components = job->physics.components;
    double *points = room, *normals = room + 3 * count, *values = room + 6 * count;
    for (int64_t k = 0; k < count; k++) {
        const vec3 x = v3_add(mfs_true_centre(job->scene, i), mfs_arm(particle, feet[k].point));
        v3_store(points + 3 * k, v3_scale(job->scene->unit, x));
        v3_store(normals + 3 * k, m3_apply(&particle->rotation, feet[k].normal));
    }
    MFS_TRY(mfs_background_at(job, count, points, values));
    for (int64_t k = 0; k < count; k++) {
        field[k] = vector_of(job, values + 4 * k);
        if (c->squirmers && components == 3)
            field[k] =
                v3_sub(field[k], squirm(particle, c->squirmers + 2 * particle->index, feet[k]));
    }
    if (!c->boundary_data)
        return MFS_OK;
    memset(values, 0, 3 * (size_t)count * sizeof *values);
    const int code = c->boundary_data(c->boundary_context, job->problem, particle->index, count,
                                      points, normals, values);
    MFS_TRY(check_callback(job, code, values, components * count, "boundary data"));
    for (int64_t k = 0; k < components * count; k++)
        field[k / components].e[k % components] -= values[k];
    return MFS_OK;
}

mfs_status mfs_drive_at(const mfs_job *job, int32_t i, int count, const mfs_foot *feet,
                        vec3 *field) {
    mfs_pool pool = {0};
    double *room = MFS_TAKE(&pool, 10 * count, double);
    return mfs_release(&pool, room ? drive_at(job, i, count, feet, field, room) : MFS_NO_MEMORY);
}

mfs_status mfs_drive_on(const mfs_job *job, int32_t i, const mfs_points *points, mfs_pool *pool,
                        vec3 **result) {
    const int count = points->cloud.count;
    mfs_foot *feet = MFS_TAKE(pool, count, mfs_foot);
    vec3 *field = *result = MFS_TAKE(pool, count, vec3);
    if (pool->failed)
        return MFS_NO_MEMORY;
    for (int k = 0; k < points->count; k++) {
        const vec3 normal = v3_unit(points->normal[k]);
        for (int g = 0; g < points->images; g++)
            feet[g * points->count + k] = (mfs_foot){mfs_image_in_body(points, points->point[k], g),
                                                     mfs_image_in_body(points, normal, g)};
    }
    MFS_TRY(mfs_drive_at(job, i, count, feet, field));
    for (int k = 0; k < count && job->physics.equation == MFS_STOKES; k++)
        field[k] = m3_apply_transposed(&job->scene->particle[i].rotation, field[k]);
    return MFS_OK;
}

static mfs_status survey_callbacks(const mfs_job *job, int32_t i, mfs_pool *pool, vec3 *mean,
                                   double *variation) {
    const mfs_particle *particle = &job->scene->particle[i];
    mfs_points points;
    vec3 *field = NULL;
    MFS_TRY(
        particle->form.kind->sample(&particle->form, (mfs_sampling){1000, 0, true}, pool, &points));
    MFS_TRY(mfs_drive_on(job, i, &points, pool, &field));
    double flux = 0, area = 0;
    for (int k = 0; k < points.cloud.count; k++)
        *mean = v3_step(*mean, 1.0 / points.cloud.count, field[k]);
    for (int k = 0; k < points.cloud.count; k++) {
        const vec3 departure = v3_sub(field[k], *mean), normal = mfs_normal_at(&points, k);
        *variation = fmax(*variation, v3_norm(departure));
        flux += v3_dot(departure, normal);
        area += v3_norm(normal);
    }
    /* The bound is what the quadrature can be trusted to. Less flux than that is carried by the
     * fit's own sources of flux. */
    if (job->physics.equation == MFS_LAPLACE ||
        fabs(flux) <= area * ((particle->form.measures.rough ? 3e-2 : 3e-4) * *variation +
                              1e-13 * v3_norm(*mean)))
        return MFS_OK;
    return mfs_fail(
        mfs_blame(job->error, particle->index, -1), MFS_BAD_INPUT,
        "the boundary data or background has a net flux of %.3g out of particle %" PRId64
        ", which no Stokes flow round a body of fixed volume can have",
        -flux * pow(particle->size * job->scene->unit, 2), particle->index + 1);
}

mfs_status mfs_drive_survey(const mfs_job *job, int32_t i, vec3 *mean, double *variation) {
    const mfs_conditions *c = job->conditions;
    const mfs_particle *particle = &job->scene->particle[i];
    *mean = v3(0, 0, 0);
    *variation = 0;
    if (c->background || c->boundary_data) {
        mfs_pool pool = {0};
        return mfs_release(&pool, survey_callbacks(job, i, &pool, mean, variation));
    }
    const double size = particle->size * job->scene->unit;
    double value[4];
    MFS_TRY(mfs_background_at(job, 1, v3_scale(job->scene->unit, mfs_true_centre(job->scene, i)).e,
                              value));
    *mean = vector_of(job, value);
    if (job->physics.equation == MFS_LAPLACE) {
        *variation = size * v3_norm(c->field);
        return MFS_OK;
    }
    *mean = m3_apply_transposed(&particle->rotation, *mean);
    for (int k = 0; k < 3; k++)
        *variation = fmax(*variation, size * v3_norm(c->gradient.row[k]));
    for (int sign = -1; sign <= 1; sign += 2)
        *variation =
            fmax(*variation,
                 size * v3_norm(poiseuille_shear(job, particle->centre.e[2] * job->scene->unit +
                                                          sign * size / 2)));
    for (int k = 0; k < 2 && c->squirmers; k++)
        *variation = fmax(*variation, fabs(c->squirmers[2 * particle->index + k]));
    return MFS_OK;
}

mfs_status mfs_drive_fold(const mfs_job *job, int32_t i, const mfs_points *points, mfs_pool *pool,
                          double *column) {
    vec3 *field = NULL;
    const int stride = points->cloud.stride;
    double *plain = MFS_TAKE(pool, 3 * stride, double);
    MFS_TRY(mfs_drive_on(job, i, points, pool, &field));
    for (int k = 0; k < points->cloud.count; k++)
        for (int c = 0; c < 3; c++)
            plain[c * stride + k] = field[k].e[c] / job->unit;
    mfs_fold_add(job->physics.components, points, plain, column);
    return MFS_OK;
}

mfs_status mfs_drive_add(const mfs_job *job, const mfs_plan *plan, const mfs_chunk *chunk,
                         const mfs_blocks *incoming) {
    const mfs_points *points = &mfs_chunk_slot(plan, chunk, 0)->response->fit->collocation;
    for (int k = 0; k < chunk->count; k++) {
        mfs_pool pool = {0};
        MFS_TRY(mfs_release(&pool, mfs_drive_fold(job, plan->member[chunk->first + k], points,
                                                  &pool, mfs_column(incoming, k))));
    }
    return MFS_OK;
}

vec3 mfs_image_motion(const mfs_job *job, vec3 shift) {
    const mfs_conditions *c = job->conditions;
    const vec3 x = v3_scale(job->scene->unit, shift);
    return job->physics.equation == MFS_STOKES ? m3_apply(&c->gradient, x)
                                               : v3(-v3_dot(c->field, x), 0, 0);
}
