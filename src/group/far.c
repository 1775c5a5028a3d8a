/* What the matrix leaves out: the far pairs and remote copies of a periodic domain, and the later
 * reflections in a slit.
 *
 * The near copies of a net load make a field that is far larger than the answer, and which the far
 * ones cancel. A fit to those alone would spend itself on that field. So the matrix takes the far
 * field of the net loads too, as if each were spread evenly over its member's proxy points. */
#include "group/group.h"

#include "base/linalg.h"
#include "base/machine.h"
#include "far/remote.h"
#include "group/seams.h"

#include <string.h>

typedef struct {
    const mfs_group *group;
    const mfs_kernels *kernels;
    double *const *strengths;
    double *values;
} pass;

static void expand_leaf(void *context, const mfs_node *leaf, void *multipole) {
    const pass *p = context;
    const mfs_group *g = p->group;
    const mfs_particle *own = &g->job->scene->particle[leaf->first];
    p->kernels->expand(g->job->physics.equation, &g->tables, g->recipe->sums.order,
                       &g->member[leaf->first].sources.cloud, p->strengths[leaf->first],
                       &own->rotation, own->size, multipole);
}

static void evaluate_leaf(void *context, const mfs_node *leaf, const void *local,
                          const mfs_source *near, int64_t near_count) {
    (void)near, (void)near_count; /* the matrix has these */
    const pass *p = context;
    const mfs_group *g = p->group;
    const mfs_member *m = &g->member[leaf->first];
    p->kernels->evaluate(g->job->physics.equation, &g->tables, g->recipe->sums.order, local,
                         &m->surface.cloud, &g->job->scene->particle[leaf->first].rotation,
                         p->values + m->row);
}

static mfs_status add_slit(const pass *p, mfs_pool *pool) {
    const mfs_group *g = p->group;
    const mfs_scene *scene = g->job->scene;
    const mfs_member *member = g->member;
    mfs_emitter *emitters = MFS_TAKE(pool, scene->count, mfs_emitter);
    for (int32_t i = 0; i < scene->count && emitters; i++)
        emitters[i] = (mfs_emitter){&scene->particle[i], &member[i].sources.cloud, p->strengths[i]};
    const double *grid =
        emitters ? mfs_slit_sum(&g->slit, NULL, emitters, scene->count, MFS_DOUBLE, pool) : NULL;
    if (!grid)
        return MFS_NO_MEMORY;
    MFS_SHARED_LOOP(scene->count > 1, dynamic,
                    for (int32_t i = 0; i < scene->count; i++)
                        mfs_slit_receive(&g->slit, grid, &scene->particle[i],
                                         &member[i].surface.cloud, p->values + member[i].row));
    return MFS_OK;
}

static mfs_status sum(pass *p, mfs_pool *pool) {
    const mfs_group *g = p->group;
    mfs_far far = {g->job->physics, g->job->scene,   p->kernels, g->remote,
                   &g->tables,      g->recipe->sums, NULL};
    if (mfs_domain_repeats(&g->job->scene->domain)) {
        MFS_TRY(mfs_far_gather(&far, expand_leaf, p, pool));
        MFS_TRY(mfs_far_interact(&far, evaluate_leaf, p));
    }
    return mfs_domain_echoes(&g->job->scene->domain) ? add_slit(p, pool) : MFS_OK;
}

static mfs_status find_field(const mfs_group *g, double *const *strengths, double *values) {
    mfs_pool pool = {0};
    pass p = {g, g->job->host->kernels[MFS_DOUBLE], strengths, values};
    memset(values, 0, (size_t)g->rows * sizeof *values);
    return mfs_release(&pool, sum(&p, &pool));
}

static int load_count(const mfs_group *g) {
    return g->job->scene->count * g->job->physics.components;
}

mfs_status mfs_group_far_field(const mfs_group *g, double *const *strengths, double *values) {
    const int components = g->job->physics.components;
    MFS_TRY(find_field(g, strengths, values));
    for (ptrdiff_t k = 0; k < load_count(g); k++) {
        const mfs_cloud *cloud = &g->member[k / components].sources.cloud;
        double load = 0;
        for (int j = 0; j < cloud->count; j++)
            load += strengths[k / components][k % components * cloud->stride + j];
        mfs_subtract(g->rows, load, g->of_loads + k * g->rows, values);
    }
    mfs_close_seams(g, values);
    return MFS_OK;
}

static mfs_status find_field_of_loads(mfs_group *g, mfs_pool *scratch) {
    const int components = g->job->physics.components;
    double **strengths = mfs_group_take_strengths(g, scratch);
    if (!(g->of_loads = MFS_TAKE(&g->pool, (int64_t)load_count(g) * g->rows, double)) ||
        scratch->failed)
        return MFS_NO_MEMORY;
    for (ptrdiff_t k = 0; k < load_count(g); k++) {
        const mfs_member *m = &g->member[k / components];
        const int count = m->sources.count - m->shallow;
        double *own =
            strengths[k / components] + k % components * m->sources.cloud.stride + m->shallow;
        for (int j = 0; j < count; j++)
            own[j] = 1.0 / count;
        MFS_TRY(find_field(g, strengths, g->of_loads + k * g->rows));
        memset(own, 0, (size_t)count * sizeof *own);
    }
    return MFS_OK;
}

/* Adds the net loads that each of a member's columns puts on it, and on the hosts of its
 * reflections. */
static void add_loads(const mfs_group *g, int32_t i, double *loads) {
    const mfs_physics *physics = &g->job->physics;
    const mfs_member *m = &g->member[i];
    const ptrdiff_t pitch = load_count(g), components = physics->components;
    for (ptrdiff_t k = 0; k < m->span->count * components; k++)
        loads[(m->column + k / components) * pitch + i * components + k % components] =
            m->span->loads[k];
    for (int k = 0; k < m->graded.sources; k++)
        for (int c = 0; c < physics->potentials; c++) {
            double *own = loads + mfs_source_column(m, k, c) * pitch;
            if (c < components)
                own[i * components + c] += 1;
            for (int at = 0; k < m->graded.reflected && at < mfs_stencil_count(physics); at++)
                mfs_subtract(components, -1, m->reflection[k].strength[c][at],
                             own + m->reflection[k].host * components);
        }
}

mfs_status mfs_group_fill_far(const mfs_group *g, double *matrix) {
    const int count = load_count(g);
    mfs_pool pool = {0};
    double *fields = MFS_TAKE(&pool, (int64_t)count * g->rows, double),
           *loads = MFS_TAKE(&pool, (int64_t)count * g->columns, double);
    if (pool.failed)
        return mfs_release(&pool, MFS_NO_MEMORY);
    for (ptrdiff_t k = 0; k < count; k++)
        mfs_group_weigh(g, g->of_loads + k * g->rows, fields + k * g->rows);
    for (int32_t i = 0; i < g->job->scene->count; i++)
        add_loads(g, i, loads);
    mfs_gemm("NN", g->rows, g->columns, count, 1, fields, g->rows, loads, count, 1, matrix,
             g->rows);
    return mfs_release(&pool, mfs_close_seams_of_matrix(g, matrix));
}

mfs_status mfs_group_prepare_far_field(mfs_group *g) {
    const mfs_scene *scene = g->job->scene;
    const mfs_sums *sums = &g->recipe->sums;
    if (mfs_domain_echoes(&scene->domain))
        MFS_TRY(mfs_slit_prepare(&g->slit, &scene->domain, g->job->physics.equation,
                                 mfs_region_of(scene->particle, scene->count), sums->error,
                                 &g->pool));
    if (mfs_domain_repeats(&scene->domain)) {
        MFS_TRY(mfs_harmonics_build(&g->tables, sums->order, &g->pool));
        if (!(g->remote = mfs_remote_prepare(scene, sums->order, &g->pool)))
            return MFS_NO_MEMORY;
    }
    mfs_pool scratch = {0};
    return mfs_group_has_far_field(g) ? mfs_release(&scratch, find_field_of_loads(g, &scratch))
                                      : MFS_OK;
}
