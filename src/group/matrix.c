/* The field of each column at the collocation points, from every image that is near. */
#include "group/group.h"

#include "base/linalg.h"
#include "base/machine.h"

#include <omp.h>
#include <string.h>

enum { RUN = MFS_PAD }; /* points whose rows are formed together */

/* The rows of one run, and the fields that one member makes there, in the latter's axes. */
typedef struct {
    const mfs_group *group;
    int32_t target;
    int first;
    ptrdiff_t height;
    double *matrix;
    double *proxy, *shallow, *smooth;
    double weights[9][RUN];
} run;

/* Those of j that are near the target, in j's frame. False if there is none. */
static bool list_images(const run *r, int32_t j, mfs_shifts lists[MFS_SHIFT_LISTS]) {
    const mfs_scene *scene = r->group->job->scene;
    const mfs_particle *source = &scene->particle[j];
    if (j == r->target)
        lists->shift[lists->count++] = v3(0, 0, 0);
    for (int64_t pair = scene->first[r->target]; pair < scene->first[r->target + 1]; pair++) {
        if (scene->neighbour[pair].other != j)
            continue;
        const mfs_image *image = mfs_pair_image(scene, pair);
        mfs_shifts *list = &lists[mfs_mirror_of(image)];
        const vec3 shift = v3_times(image->shift, v3(1, 1, !image->mirrored));
        list->shift[list->count++] =
            m3_apply_transposed(&source->rotation, v3_scale(1 / source->size, shift));
        list->wall = mfs_wall_seen_by(source);
        list->wall.height -= image->shift.e[2] / 2 / source->size;
    }
    return lists[0].count + lists[1].count + lists[2].count > 0;
}

/* False if no image of j is near. */
static bool find_fields(const run *r, int32_t j) {
    const mfs_group *g = r->group;
    const mfs_scene *scene = g->job->scene;
    const mfs_member *own = &g->member[r->target], *m = &g->member[j];
    const mfs_equation equation = g->job->physics.equation;
    vec3 shifts[MFS_SHIFT_LISTS][scene->domain.image_count];
    mfs_shifts lists[MFS_SHIFT_LISTS] = {
        {.shift = shifts[0]}, {.shift = shifts[1]}, {.shift = shifts[2]}};
    if (!list_images(r, j, lists))
        return false;
    const mfs_frame frame = mfs_frame_between(&scene->particle[r->target], &scene->particle[j]);
    double x[3 * RUN];
    for (int k = 0; k < RUN; k++) {
        const vec3 y =
            mfs_carry(&frame, own->surface.point[MFS_MIN(r->first + k, own->surface.count - 1)]);
        for (int c = 0; c < 3; c++)
            x[c * RUN + k] = y.e[c];
    }
    const mfs_cloud targets = {RUN, RUN, {[MFS_DOUBLE] = x}, 0};
    const mfs_points *proxy = &m->span->proxy;
    const mfs_octant sources[2] = {{proxy->point, proxy->count, proxy->images, proxy->cloud.flux},
                                   {m->sources.point, m->shallow, 1, 1}};
    for (int k = 0; k < 2; k++) {
        const mfs_layout layout =
            mfs_dense_layout(equation, &sources[k], &targets, k ? r->shallow : r->proxy, r->height);
        g->job->host->kernels[MFS_DOUBLE]->green_of_images(equation, &sources[k], &targets, lists,
                                                           &layout);
    }
    return true;
}

static void turn_weights(run *r, int32_t j) {
    const mfs_particle *particle = r->group->job->scene->particle;
    const mat3 turn = r->height == RUN ? m3_identity()
                                       : m3_multiply(m3_transpose(particle[r->target].rotation),
                                                     particle[j].rotation);
    for (int k = 0; k < RUN; k++) {
        const mat3 own = m3_multiply(r->group->member[r->target].weights[r->first + k], turn);
        for (int e = 0; e < 9; e++)
            r->weights[e][k] = own.row[e / 3].e[e % 3];
    }
}

static void add_column(const run *r, int column, const double *restrict field) {
    const mfs_member *own = &r->group->member[r->target];
    const ptrdiff_t components = r->height / RUN;
    double *rows = r->matrix + (ptrdiff_t)column * r->group->rows + own->row + r->first;
    const ptrdiff_t ahead = column + 2 < r->group->columns ? 2 * (ptrdiff_t)r->group->rows : 0;
    for (ptrdiff_t c = 0; c < components; c++, rows += own->surface.cloud.stride) {
        __builtin_prefetch(rows + ahead, 1);
        __builtin_prefetch(rows + ahead + RUN / 2, 1);
        for (ptrdiff_t d = 0; d < components; d++)
#pragma omp simd
            for (int k = 0; k < RUN; k++)
                rows[k] += r->weights[3 * c + d][k] * field[d * RUN + k];
    }
}

static void add_reflection(const run *r, const mfs_member *owner, int source) {
    const mfs_physics *physics = &r->group->job->physics;
    const mfs_reflection *image = &owner->reflection[source];
    const ptrdiff_t count = r->group->member[image->host].shallow;
    for (int c = 0; c < physics->potentials; c++) {
        double field[3 * RUN] = {0};
        for (int k = 0; k < mfs_stencil_count(physics); k++)
            for (int d = 0; d < physics->potentials; d++)
                mfs_subtract(r->height, -image->strength[c][k][d],
                             r->shallow + (d * count + image->first + k) * r->height, field);
        add_column(r, mfs_source_column(owner, source, c), field);
    }
}

static void add_member(run *r, int32_t j) {
    const mfs_group *g = r->group;
    const mfs_member *m = &g->member[j];
    turn_weights(r, j);
    mfs_span_fields(m->span, (int)r->height, r->proxy, r->smooth);
    for (int k = 0; k < m->span->count; k++)
        add_column(r, m->column + k, r->smooth + k * r->height);
    for (int c = 0; c < g->job->physics.potentials; c++)
        for (int k = 0; k < m->graded.sources; k++)
            add_column(r, mfs_source_column(m, k, c),
                       r->shallow + (c * m->shallow + k) * r->height);
    for (const mfs_member *owner = g->member; owner < g->member + g->job->scene->count; owner++)
        for (int k = 0; k < owner->graded.reflected; k++)
            if (owner->reflection[k].host == j)
                add_reflection(r, owner, k);
}

static void fill_run(const mfs_group *g, int32_t i, int first, const ptrdiff_t widths[3],
                     double *room, double *matrix) {
    run r = {g, i, first, (ptrdiff_t)g->job->physics.components * RUN, matrix, .proxy = room};
    r.shallow = r.proxy + widths[0] * r.height;
    r.smooth = r.shallow + widths[1] * r.height;
    for (int32_t j = 0; j < g->job->scene->count; j++)
        if (find_fields(&r, j))
            add_member(&r, j);
}

mfs_status mfs_group_fill(const mfs_group *g, double *matrix) {
    const mfs_physics *physics = &g->job->physics;
    const int32_t count = g->job->scene->count;
    ptrdiff_t widths[3] = {0};
    for (const mfs_member *m = g->member; m < g->member + count; m++) {
        widths[0] = MFS_MAX(widths[0], mfs_length(&m->span->strengths));
        widths[1] = MFS_MAX(widths[1], (ptrdiff_t)physics->potentials * m->shallow);
        widths[2] = MFS_MAX(widths[2], m->span->count);
    }
    const ptrdiff_t each = (widths[0] + widths[1] + widths[2]) * physics->components * RUN;
    mfs_pool pool = {0};
    double *room = mfs_take_unset(&pool, each * mfs_thread_count(), sizeof *room);
    mfs_status status = MFS_OK;
    for (int32_t i = 0; i < count && room && status == MFS_OK; i++) {
#pragma omp parallel for schedule(dynamic) if (mfs_may_fork())
        for (int first = 0; first < g->member[i].surface.count; first += RUN)
            fill_run(g, i, first, widths, room + each * omp_get_thread_num(), matrix);
        status = mfs_tell(g->job->host, "setting up", (i + 1.0) / count);
    }
    return mfs_release(&pool, status);
}
