#include "sum/series.h"

#include "base/linalg.h"
#include "base/machine.h"
#include "far/far.h"

#include <string.h>

mfs_status mfs_series_prepare(const mfs_plan *plan) {
    for (int32_t c = 0; c < plan->chunk_count; c++) {
        mfs_response *response = mfs_chunk_slot(plan, &plan->chunk[c], 0)->response;
        if (!response->modes->terms)
            MFS_TRY(mfs_sphere_terms_build(response->modes, &response->pool));
    }
    return MFS_OK;
}

typedef struct {
    const mfs_plan *plan;
    const mfs_sphere_state *spheres;
    const mfs_sums *sums;
    const mfs_kernels *kernels;
    const mfs_load *load;
    bool bare;
    double *x;
    const mfs_monomials *mesh; /* or NULL */
    /* For each of the rank's own particles, one or neither: */
    float *moments; /* and then in their place the derivatives */
    char *locals;   /* from the tree */
} pass;

static float *moments_of(const pass *p, int32_t i) {
    return p->moments + (int64_t)(i - p->plan->scene->begin) * p->mesh->length;
}

static void *local_of(const pass *p, int32_t i) {
    return p->locals + (size_t)(i - p->plan->scene->begin) * p->spheres->size;
}

/* Multiplies each term by the factor, and by the size to its degree. */
static void scale_terms(const mfs_monomials *m, double factor, double size, double *terms) {
    for (int degree = 0, t = 0; degree <= m->degree; degree++, factor *= size)
        for (; t < mfs_monomial_count(degree); t++)
            for (int k = t; k < m->length; k += m->count)
                terms[k] *= factor;
}

/* a = K U - x, with no padding. */
static void find_amplitudes(const pass *p, int32_t i, double *amplitudes) {
    const mfs_slot *slot = &p->plan->slot[i];
    const mfs_modes *modes = slot->response->modes;
    const int length = mfs_length(&modes->padded), freedoms = modes->physics.freedoms;
    const double *given = p->load ? p->load->given + (int64_t)i * freedoms : NULL;
    double x[length], motion[MFS_MAX_OUTPUTS] = {0};
    memcpy(x, p->x + slot->unknowns, sizeof x);
    if (p->load && p->load->driven)
        mfs_subtract(length, -1, p->load->driven + slot->unknowns, x);
    if (!p->bare && !slot->response->held)
        mfs_modal_outputs(slot->response, freedoms, x, given, motion);
    for (int k = 0; k < freedoms; k++)
        motion[k] = given && slot->response->held ? -given[k] : -motion[k];
    if (!p->bare)
        mfs_add_linear_field(modes, motion, x);
    for (int b = 0; b < modes->padded.count; b++)
        for (int k = modes->first[b]; k < modes->first[b + 1]; k++)
            amplitudes[k] = -x[b * modes->padded.rows + k - modes->first[b]];
}

static int length_of(const pass *p, int32_t i) {
    return p->plan->physics.potentials * mfs_terms(mfs_order_of_sphere(p->plan, i));
}

/* Both take room for the chunk's amplitudes, expansions and moments. */
static void send(const pass *p, const mfs_chunk *chunk, double *amplitudes, double *terms) {
    const int32_t *member = p->plan->member + chunk->first;
    const mfs_modes *modes = p->plan->slot[*member].response->modes;
    const int count = modes->count, length = length_of(p, *member);
    for (ptrdiff_t k = 0; k < chunk->count; k++)
        find_amplitudes(p, member[k], amplitudes + k * count);
    mfs_multipoles_of_modes(modes, chunk->count, length, amplitudes, terms,
                            terms + (ptrdiff_t)length * chunk->count);
    for (ptrdiff_t k = 0; k < chunk->count; k++) {
        void *multipole =
            memset(mfs_multipole_of_sphere(p->spheres, p->plan, member[k], 0), 0, p->spheres->size);
        double *own = terms + k * length;
        for (int t = 0; t < length; t++)
            own[t] *= p->plan->scene->particle[member[k]].size;
        mfs_drop_last_psi(modes->physics.equation, mfs_order_of_sphere(p->plan, member[k]),
                          sizeof *own, own);
        mfs_narrow(p->sums->precision, length, own, multipole);
    }
    if (!p->mesh)
        return;
    const int rows = p->mesh->length;
    mfs_gemm("NN", rows, chunk->count, count, 1, modes->terms->moments[p->mesh->order], rows,
             amplitudes, count, 0, terms, rows);
    for (ptrdiff_t k = 0; k < chunk->count; k++) {
        const double size = p->plan->scene->particle[member[k]].size;
        scale_terms(p->mesh, size, size, terms + k * rows);
        mfs_narrow(MFS_SINGLE, rows, terms + k * rows, moments_of(p, member[k]));
    }
}

static void receive(const pass *p, const mfs_chunk *chunk, double *amplitudes, double *terms) {
    const int32_t *member = p->plan->member + chunk->first;
    const mfs_modes *modes = p->plan->slot[*member].response->modes;
    const int count = modes->count, length = length_of(p, *member),
              rows = p->mesh ? p->mesh->length : 0;
    double room[p->spheres->size / sizeof(double) + 1];
    for (ptrdiff_t k = 0; k < chunk->count; k++) {
        void *local = p->locals ? local_of(p, member[k]) : memset(room, 0, sizeof room);
        mfs_sphere_meet(p->spheres, p->plan, p->kernels, member[k], local);
        mfs_widen(p->sums->precision, length, local, terms + k * length);
    }
    mfs_amplitudes_of_locals(modes, chunk->count, length, terms, amplitudes,
                             terms + (ptrdiff_t)length * chunk->count);
    for (ptrdiff_t k = 0; k < chunk->count && p->mesh; k++) {
        mfs_widen(MFS_SINGLE, rows, moments_of(p, member[k]), terms + k * rows);
        scale_terms(p->mesh, 1, p->plan->scene->particle[member[k]].size, terms + k * rows);
    }
    if (p->mesh)
        mfs_gemm("TN", count, chunk->count, rows, 1, modes->terms->moments[p->mesh->order], rows,
                 terms, rows, 1, amplitudes, count);
    for (ptrdiff_t k = 0; k < chunk->count; k++) {
        double *x = p->x + p->plan->slot[member[k]].unknowns;
        for (int b = 0; b < modes->padded.count; b++, x += modes->padded.rows)
            mfs_subtract(modes->first[b + 1] - modes->first[b], 1,
                         amplitudes + k * count + modes->first[b], x);
    }
}

typedef void chunk_work(const pass *p, const mfs_chunk *chunk, double *amplitudes, double *terms);

static mfs_status do_chunk(const pass *p, const mfs_chunk *chunk, chunk_work *work) {
    const int32_t i = p->plan->member[chunk->first];
    const int64_t modes = p->plan->slot[i].response->modes->count,
                  terms = MFS_MAX(2 * length_of(p, i), p->mesh ? p->mesh->length : 0);
    mfs_pool pool = {0};
    double *room = mfs_take_unset(&pool, (modes + terms) * chunk->count, sizeof *room);
    if (room)
        work(p, chunk, room, room + modes * chunk->count);
    return mfs_release(&pool, MFS_OK);
}

static mfs_status each_chunk(const pass *p, chunk_work *work) {
    int failures = 0;
    if (p->plan->chunk_count == 1)
        return do_chunk(p, p->plan->chunk, work);
#pragma omp parallel for schedule(dynamic) reduction(+ : failures) if (mfs_may_fork())
    for (int32_t c = 0; c < p->plan->chunk_count; c++)
        failures += do_chunk(p, &p->plan->chunk[c], work) != MFS_OK;
    return failures ? MFS_NO_MEMORY : MFS_OK;
}

/* An expansion of another order, cut or padded. */
static void copy_terms(void *to, size_t room, const void *from, size_t size) {
    memcpy(memset(to, 0, room), from, MFS_MIN(room, size));
}

static void expand_leaf(void *context, const mfs_node *leaf, void *multipole) {
    const pass *p = context;
    copy_terms(multipole, mfs_expansion_bytes(&p->plan->physics, p->sums),
               mfs_multipole_of_sphere(p->spheres, p->plan, leaf->first, 0), p->spheres->size);
}

static void evaluate_leaf(void *context, const mfs_node *leaf, const void *local,
                          const mfs_source *near, int64_t near_count) {
    (void)near, (void)near_count; /* the scene lists these */
    const pass *p = context;
    copy_terms(local_of(p, leaf->first), p->spheres->size, local,
               mfs_expansion_bytes(&p->plan->physics, p->sums));
}

static void send_to_mesh(void *context, int32_t i, float *moments) {
    const pass *p = context;
    memcpy(moments, moments_of(p, i), (size_t)p->mesh->length * sizeof *moments);
}

static void receive_from_mesh(void *context, int32_t i, const float *derivatives) {
    const pass *p = context;
    memcpy(moments_of(p, i), derivatives, (size_t)p->mesh->length * sizeof *derivatives);
}

static mfs_bytes locate_multipole(const void *context, int32_t i) {
    const pass *p = context;
    return (mfs_bytes){mfs_multipole_of_sphere(p->spheres, p->plan, i, 0), p->spheres->size};
}

static mfs_status sum(pass *p, float *mesh_room, mfs_pool *pool) {
    const mfs_plan *plan = p->plan;
    const mfs_scene *scene = plan->scene;
    const mfs_far_mesh *mesh = plan->mesh[p->sums->mesh];
    if (mesh) {
        p->mesh = &mesh->terms;
        p->moments = mfs_take_unset(pool, (int64_t)(scene->end - scene->begin) * p->mesh->length,
                                    sizeof(float));
    } else if (plan->far_pairs) {
        p->locals = mfs_take_unset(pool, scene->end - scene->begin, p->spheres->size);
    }
    MFS_TRY(pool->failed ? MFS_NO_MEMORY : each_chunk(p, send));
    MFS_TRY(mfs_exchange_fetch(&scene->partition.halo, locate_multipole, p));
    if (mfs_domain_mirrors(&scene->domain))
        MFS_SHARED_LOOP(
            scene->count > 32, static,
            for (int32_t i = 0; i < scene->count; i++) if (mfs_ring_of(scene, i) <= MFS_HALO)
                mfs_sphere_reflect(p->spheres, plan, p->sums->precision, i));
    if (mesh)
        MFS_TRY(mfs_mesh_sum(mesh, p->kernels->mesh,
                             &(mfs_mesh_ends){send_to_mesh, receive_from_mesh, p}, mesh_room));
    if (p->locals) {
        mfs_far far = {plan->physics, scene,    p->kernels, plan->remote,
                       plan->tables,  *p->sums, NULL};
        MFS_TRY(mfs_far_gather(&far, expand_leaf, p, pool));
        MFS_TRY(mfs_far_interact(&far, evaluate_leaf, p));
    }
    return each_chunk(p, receive);
}

mfs_status mfs_series_apply(const mfs_series *series, const mfs_sums *sums, const mfs_load *load,
                            bool bare, double *x) {
    pass p = {series->plan, series->spheres, sums, series->kernels, load, bare, .x = x};
    mfs_pool pool = {0};
    return mfs_release(&pool, sum(&p, series->mesh_room, &pool));
}
