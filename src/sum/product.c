#include "sum/product.h"

#include "base/linalg.h"
#include "base/machine.h"
#include "geometry/ellipsoid.h"
#include "sum/series.h"

#include <string.h>

/* One product: strengths go down the levels, meet in the tree and in near pairs, and the values
 * come back up. */
typedef struct {
    const mfs_product *product;
    const mfs_plan *plan;
    const mfs_sums *sums;
    const mfs_kernels *kernels;
    const mfs_load *load;
    double *x, *outputs;
    bool bare; /* every particle is held at rest */
    const double *slit_grid;
} pass;

double mfs_product_bytes(const mfs_plan *plan, const mfs_sums *finest) {
    mfs_sphere_state spheres;
    const mfs_scene *scene = plan->scene;
    const double slit =
        mfs_domain_echoes(&scene->domain)
            ? mfs_slit_bytes(&scene->domain, plan->physics.equation,
                             mfs_region_of(scene->particle, scene->count), finest->error)
            : 0;
    const mfs_sums tree = mfs_tree_sums(*finest);
    double far =
        plan->recipe.mesh[MFS_FULL].order ? 0 : mfs_far_bytes(scene, &plan->physics, &tree);
    for (const mfs_mesh_rule *rule = plan->recipe.mesh; rule < plan->recipe.mesh + MFS_ROUTES;
         rule++)
        far += rule->order ? mfs_mesh_bytes(scene, rule) : 0;
    return far + slit + mfs_links_bytes(plan) +
           mfs_spheres_measure(&spheres, plan, mfs_real_size(finest->precision)) +
           (double)(plan->strengths + plan->far_values) * (double)mfs_real_size(finest->precision);
}

mfs_status mfs_product_prepare(mfs_product *product, const mfs_plan *plan,
                               const mfs_kernels *const kernels[2], const mfs_sums *finest) {
    *product = (mfs_product){.plan = plan, .kernels = kernels};
    mfs_pool *pool = &product->pool;
    product->strengths = mfs_take(pool, plan->strengths, mfs_real_size(finest->precision));
    if (plan->far_pairs && !plan->recipe.series)
        product->far_values = mfs_take(pool, plan->far_values, mfs_real_size(finest->precision));
    int64_t room = 0;
    for (int route = 0; route < MFS_ROUTES; route++)
        room = plan->mesh[route] ? MFS_MAX(room, mfs_mesh_room(plan->mesh[route])) : room;
    product->mesh_room = mfs_take_unset(pool, room, sizeof(float));
    const double bytes =
        mfs_spheres_measure(&product->spheres, plan, mfs_real_size(finest->precision));
    MFS_TRY(mfs_links_prepare(&product->links, plan, pool));
    product->spheres.multipoles = mfs_take(pool, (int64_t)bytes, 1);
    return pool->failed ? MFS_NO_MEMORY : MFS_OK;
}

static void *strengths_of(const pass *p, const mfs_slot *slot, int level) {
    return mfs_strengths_of(p->product, p->sums, slot, level);
}

const double *mfs_chunk_given(const mfs_plan *plan, const mfs_chunk *chunk, const mfs_load *load,
                              double *columns) {
    const size_t freedoms = (size_t)plan->physics.freedoms;
    for (int k = 0; k < chunk->count && load; k++)
        memcpy(columns + k * freedoms, load->given + plan->member[chunk->first + k] * freedoms,
               freedoms * sizeof(double));
    return load ? columns : NULL;
}

static void add(const mfs_blocks *to, const double *from) {
    for (int64_t i = 0; i < (int64_t)mfs_length(to) * to->columns; i++)
        to->data[i] += from[i];
}

/* The one-body step for a chunk. Either result may be NULL. */
static mfs_status respond(const pass *p, const mfs_chunk *chunk, const mfs_blocks *strengths,
                          double *outputs) {
    const mfs_slot *first = mfs_chunk_slot(p->plan, chunk, 0);
    const double *driven = p->load && p->load->driven ? p->load->driven + first->unknowns : NULL;
    const bool on_level = first->response->level >= 0 && !first->response->modes;
    double given[MFS_MAX_FREEDOMS * chunk->count];
    mfs_blocks x = mfs_chunk_unknowns(p->plan, chunk, p->x);
    mfs_pool scratch = {0};
    if (driven && !on_level) {
        const double *own = x.data;
        x = mfs_blocks_take(&scratch, x.count, x.rows, x.columns);
        if (scratch.failed)
            return MFS_NO_MEMORY;
        add(&x, own);
        add(&x, driven);
    }
    if (p->bare) {
        mfs_blocks_multiply("NN", -1, &first->response->modes->strengths, &x, 0, strengths);
        return MFS_OK;
    }
    const mfs_status status = mfs_response_apply(
        first->response, &x, mfs_chunk_given(p->plan, chunk, p->load, given), strengths, outputs);
    if (driven && on_level && strengths)
        add(strengths, driven);
    return mfs_release(&scratch, status);
}

/* Two matrices that take turns to hold a chunk's fields on one level after another. */
static mfs_blocks on_level(const pass *p, const mfs_chunk *chunk, const mfs_points *points,
                           double *data) {
    return (mfs_blocks){points->images, mfs_width(&p->plan->physics, points) * points->count,
                        chunk->count, data};
}

static void take_shortcut(const pass *p, const mfs_chunk *chunk, const mfs_shortcut *shortcut,
                          const mfs_blocks *strengths) {
    const int freedoms = p->plan->physics.freedoms, length = mfs_length(strengths);
    const mfs_blocks x = mfs_chunk_unknowns(p->plan, chunk, p->x);
    double given[MFS_MAX_FREEDOMS * chunk->count];
    mfs_blocks_multiply("NN", 1, &shortcut->matrix, &x, 0, strengths);
    if (mfs_chunk_given(p->plan, chunk, p->load, given))
        mfs_gemm("NN", length, chunk->count, freedoms, 1, shortcut->loading.data, length, given,
                 freedoms, 1, strengths->data, length);
}

static mfs_status send_chunk(void *context, const mfs_chunk *chunk) {
    const pass *p = context;
    const mfs_slot *first = mfs_chunk_slot(p->plan, chunk, 0);
    const mfs_response *response = first->response;
    const mfs_shortcut *shortcut =
        p->load && p->load->driven ? NULL : chunk->shortcut[p->sums->sending];
    const int top = shortcut ? shortcut->level : first->top;
    mfs_blocks strengths = on_level(p, chunk, mfs_sources(response, top), NULL);
    const int64_t room = (int64_t)mfs_length(&strengths) * strengths.columns;
    mfs_pool scratch = {0};
    double *turns = mfs_take_unset(&scratch, 2 * room, sizeof(double));
    if (scratch.failed)
        return mfs_release(&scratch, MFS_NO_MEMORY);
    strengths.data = turns;
    if (shortcut)
        take_shortcut(p, chunk, shortcut, &strengths);
    mfs_status status = shortcut ? MFS_OK : respond(p, chunk, &strengths, NULL);
    if (status == MFS_OK)
        status = mfs_links_fold(&p->product->links, p->plan, p->kernels, chunk, &strengths);
    for (int l = top; l >= chunk->lowest[p->sums->sending]; l--) {
        const mfs_points *points = mfs_sources(response, l);
        if (l < top) {
            const mfs_blocks finer = strengths;
            strengths = on_level(p, chunk, points, turns + (top - l) % 2 * room);
            mfs_blocks_multiply("NN", 1, &response->prototype->level[l + 1]->down, &finer, 0,
                                &strengths);
        }
        for (int k = 0; k < chunk->count; k++) {
            const mfs_slot *slot = mfs_chunk_slot(p->plan, chunk, k);
            if (slot->used[p->sums->sending] >> l & 1)
                mfs_unfold(mfs_width(&p->plan->physics, points), points, mfs_column(&strengths, k),
                           p->kernels->precision, strengths_of(p, slot, l));
        }
    }
    return mfs_release(&scratch, status);
}

static const mfs_kernels *tree_kernels(const pass *p) {
    return p->product->kernels[mfs_tree_sums(*p->sums).precision];
}

static void expand_leaf(void *context, const mfs_node *leaf, void *multipole) {
    const pass *p = context;
    const mfs_slot *slot = &p->plan->slot[leaf->first];
    const mfs_particle *particle = &p->plan->scene->particle[leaf->first];
    const mfs_points *points = mfs_sources(slot->response, slot->far[p->sums->sending]);
    const void *strengths = strengths_of(p, slot, slot->far[p->sums->sending]);
    const bool widened = tree_kernels(p) != p->kernels;
    const int count = widened * mfs_width(&p->plan->physics, points) * points->cloud.stride;
    double wide[count + 1];
    mfs_widen(p->kernels->precision, count, strengths, wide);
    tree_kernels(p)->expand(p->plan->physics.equation, p->plan->tables, p->sums->order,
                            &points->cloud, widened ? wide : strengths, &particle->rotation,
                            particle->size, multipole);
}

static void *far_values_of(const pass *p, const mfs_slot *slot) {
    return (char *)p->product->far_values + (size_t)slot->far_values * p->kernels->real_size;
}

static void evaluate_leaf(void *context, const mfs_node *leaf, const void *local,
                          const mfs_source *near, int64_t near_count) {
    (void)near, (void)near_count; /* the scene lists these */
    const pass *p = context;
    const mfs_slot *slot = &p->plan->slot[leaf->first];
    const mfs_points *points = mfs_targets(slot->response, slot->far[p->sums->receiving]);
    const mfs_cloud *targets = &points->cloud;
    const int count = mfs_width(&p->plan->physics, points) * targets->stride;
    double values[count];
    memset(values, 0, sizeof values);
    tree_kernels(p)->evaluate(p->plan->physics.equation, p->plan->tables, p->sums->order, local,
                              targets, &p->plan->scene->particle[leaf->first].rotation, values);
    mfs_narrow(p->kernels->precision, count, values, far_values_of(p, slot));
}

static void send_to_mesh(void *context, int32_t i, float *moments) {
    const pass *p = context;
    const mfs_slot *slot = &p->plan->slot[i];
    const mfs_particle *particle = &p->plan->scene->particle[i];
    const int level = slot->far[p->sums->sending];
    p->kernels->mesh->moments(
        &p->plan->mesh[p->sums->mesh]->terms, &mfs_sources(slot->response, level)->cloud,
        strengths_of(p, slot, level), &particle->rotation, particle->size, moments);
}

static void receive_from_mesh(void *context, int32_t i, const float *derivatives) {
    const pass *p = context;
    const mfs_slot *slot = &p->plan->slot[i];
    const mfs_particle *particle = &p->plan->scene->particle[i];
    p->kernels->mesh->taylor(&p->plan->mesh[p->sums->mesh]->terms, derivatives,
                             &mfs_targets(slot->response, slot->far[p->sums->receiving])->cloud,
                             &particle->rotation, particle->size, far_values_of(p, slot));
}

/* Adds to `folded` all that particle i receives on one level. */
static void receive(const pass *p, int32_t i, int level, double *folded) {
    const mfs_plan *plan = p->plan;
    const mfs_scene *scene = plan->scene;
    const mfs_slot *slot = &plan->slot[i];
    const mfs_points *targets = mfs_targets(slot->response, level);
    const int count = mfs_width(&plan->physics, targets) * targets->cloud.stride;
    double values[count];
    if (level == slot->far[p->sums->receiving] && p->product->far_values && !p->sums->near_only)
        mfs_widen(p->kernels->precision, count, far_values_of(p, slot), values);
    else
        memset(values, 0, sizeof values);
    if (level == slot->far[p->sums->receiving] && p->slit_grid)
        mfs_slit_receive(plan->slit, p->slit_grid, &scene->particle[i], &targets->cloud, values);
    for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++) {
        if (plan->recipe.pairing[pair].level[p->sums->receiving] != level ||
            plan->recipe.pairing[pair].order > 0)
            continue;
        const int32_t j = scene->neighbour[pair].other;
        if (mfs_find_half(plan, i, pair)) {
            mfs_links_receive(&p->product->links, plan, p->kernels, i, pair, &targets->cloud,
                              values);
            continue;
        }
        const int their_level =
            plan->recipe.pairing[mfs_reverse(scene, pair)].level[p->sums->sending];
        mfs_image_field(mfs_pair_image(scene, pair), p->kernels, plan->physics.equation,
                        &scene->particle[j],
                        &mfs_sources(plan->slot[j].response, their_level)->cloud,
                        strengths_of(p, &plan->slot[j], their_level), &scene->particle[i],
                        &targets->cloud, values);
    }
    if (level == slot->top && p->product->spheres.order > 0)
        mfs_sphere_receive(&p->product->spheres, plan, p->kernels, i, values);
    mfs_fold_add(mfs_width(&plan->physics, targets), targets, values, folded);
}

static mfs_status receive_chunk(void *context, const mfs_chunk *chunk) {
    const pass *p = context;
    const mfs_slot *first = mfs_chunk_slot(p->plan, chunk, 0);
    const mfs_response *response = first->response;
    const mfs_blocks x = mfs_chunk_unknowns(p->plan, chunk, p->x);
    const mfs_shortcut *shortcut = chunk->shortcut[p->sums->receiving];
    const int highest = shortcut ? shortcut->level : first->top;
    const mfs_blocks top = on_level(p, chunk, mfs_targets(response, highest), NULL);
    const int64_t room = (int64_t)mfs_length(&top) * top.columns;
    mfs_pool scratch = {0};
    double *turns = mfs_take_unset(&scratch, 2 * room, sizeof(double));
    if (scratch.failed)
        return mfs_release(&scratch, MFS_NO_MEMORY);
    mfs_blocks values =
        on_level(p, chunk, mfs_targets(response, chunk->lowest[p->sums->receiving]), turns);
    memset(turns, 0, (size_t)mfs_length(&values) * values.columns * sizeof *turns);
    for (int l = chunk->lowest[p->sums->receiving]; l <= highest; l++) {
        if (l > chunk->lowest[p->sums->receiving]) {
            const mfs_blocks coarser = values;
            values = on_level(p, chunk, mfs_targets(response, l),
                              turns + (l - chunk->lowest[p->sums->receiving]) % 2 * room);
            mfs_blocks_multiply("TN", 1, &response->prototype->level[l]->down, &coarser, 0,
                                &values);
        }
        MFS_SHARED_LOOP(
            chunk->shared && chunk->count > 1, dynamic,
            for (int k = 0; k < chunk->count;
                 k++) if (mfs_chunk_slot(p->plan, chunk, k)->used[p->sums->receiving] >> l & 1)
                receive(p, p->plan->member[chunk->first + k], l, mfs_column(&values, k)));
    }
    if (response->modes || shortcut)
        mfs_blocks_multiply("TN", -1, shortcut ? &shortcut->down : &response->modes->strengths,
                            &values, 1, &x);
    else
        mfs_subtract(room, 1, values.data, x.data);
    return mfs_release(&scratch, MFS_OK);
}

static pass pass_of(const mfs_product *product, const mfs_sums *sums, const mfs_load *load,
                    double *x) {
    return (pass){product, product->plan, sums, product->kernels[sums->precision], load, x,
                  NULL,    false,         NULL};
}

/* The expansions are held for one product only, so that a rough one leaves their room to GMRES. */
static mfs_status emit(pass *p, mfs_far *far, mfs_pool *pool) {
    const mfs_plan *plan = p->plan;
    MFS_TRY(mfs_plan_each_chunk(plan, send_chunk, p));
    if (!far)
        return MFS_OK;
    *far =
        (mfs_far){plan->physics,           plan->scene, tree_kernels(p), plan->remote, plan->tables,
                  mfs_tree_sums(*p->sums), NULL};
    return mfs_far_gather(far, expand_leaf, p, pool);
}

mfs_status mfs_product_emit(const mfs_product *product, const mfs_sums *sums, const mfs_load *load,
                            const double *x, mfs_pool *pool, mfs_far *far) {
    pass p = pass_of(product, sums, load, (double *)x);
    return emit(&p, far, pool);
}

static mfs_bytes locate_strengths(const void *context, int32_t i) {
    const pass *p = context;
    const mfs_slot *slot = &p->plan->slot[i];
    char *first = strengths_of(p, slot, 0), *end = strengths_of(p, slot, slot->top + 1);
    return (mfs_bytes){first, (size_t)(end - first)};
}

static void expand_sphere(const pass *p, int32_t i) {
    const mfs_slot *slot = &p->plan->slot[i];
    if (mfs_ring_of(p->plan->scene, i) <= MFS_HALO && slot->response->modes &&
        mfs_is_sphere(&slot->response->prototype->form) &&
        slot->used[p->sums->sending] >> slot->top & 1)
        mfs_sphere_expand(&p->product->spheres, p->plan, p->kernels, i,
                          strengths_of(p, slot, slot->top));
}

const double *mfs_product_slit(const mfs_product *product, const mfs_sums *sums,
                               const mfs_slit *slit, mfs_pool *pool) {
    const mfs_scene *scene = product->plan->scene;
    mfs_emitter *emitters = MFS_TAKE(pool, scene->end - scene->begin, mfs_emitter);
    for (int32_t i = scene->begin; i < scene->end && emitters; i++) {
        const mfs_slot *slot = &product->plan->slot[i];
        const int level = slot->far[sums->sending];
        emitters[i - scene->begin] =
            (mfs_emitter){&scene->particle[i], &mfs_sources(slot->response, level)->cloud,
                          mfs_strengths_of(product, sums, slot, level)};
    }
    return emitters ? mfs_slit_sum(slit, scene->team, emitters, scene->end - scene->begin,
                                   sums->precision, pool)
                    : NULL;
}

static mfs_status sum(pass *p, mfs_pool *scratch) {
    const mfs_product *product = p->product;
    const mfs_scene *scene = p->plan->scene;
    mfs_far far;
    const mfs_far_mesh *mesh = p->plan->mesh[p->sums->mesh];
    const bool tree = product->far_values && !mesh && !p->sums->near_only;
    MFS_TRY(emit(p, tree ? &far : NULL, scratch));
    MFS_TRY(mfs_exchange_fetch(&scene->partition.halo, locate_strengths, p));
    if (product->spheres.order > 0)
        MFS_SHARED_LOOP(scene->count > 8, guided,
                        for (int32_t i = 0; i < scene->count; i++) expand_sphere(p, i));
    if (tree)
        MFS_TRY(mfs_far_interact(&far, evaluate_leaf, p));
    if (mesh)
        MFS_TRY(mfs_mesh_sum(mesh, p->kernels->mesh,
                             &(mfs_mesh_ends){send_to_mesh, receive_from_mesh, p},
                             product->mesh_room));
    if (p->plan->slit &&
        !(p->slit_grid = mfs_product_slit(product, p->sums, p->plan->slit, scratch)))
        return MFS_NO_MEMORY;
    return mfs_plan_each_chunk(p->plan, receive_chunk, p);
}

static mfs_status apply(pass *p) {
    if (p->plan->recipe.series) {
        const mfs_series series = {p->plan, &p->product->spheres,
                                   p->product->kernels[p->sums->precision], p->product->mesh_room};
        return mfs_series_apply(&series, p->sums, p->load, p->bare, p->x);
    }
    mfs_pool scratch = {0};
    return mfs_release(&scratch, sum(p, &scratch));
}

mfs_status mfs_product_apply(const mfs_product *product, const mfs_sums *sums, const mfs_load *load,
                             double *x) {
    pass p = pass_of(product, sums, load, x);
    return apply(&p);
}

mfs_status mfs_product_of_modes(const mfs_product *product, const mfs_sums *sums,
                                double *amplitudes) {
    pass p = pass_of(product, sums, NULL, amplitudes);
    p.bare = true;
    return apply(&p);
}

static mfs_status read_chunk(void *context, const mfs_chunk *chunk) {
    const pass *p = context;
    const int64_t count = p->plan->physics.outputs;
    const double *driven = p->load ? p->load->driven_outputs : NULL;
    double outputs[count * chunk->count];
    memset(outputs, 0, sizeof outputs);
    MFS_TRY(respond(p, chunk, NULL, outputs));
    for (int k = 0; k < chunk->count; k++)
        for (int64_t o = 0, at = p->plan->member[chunk->first + k] * count; o < count; o++)
            p->outputs[at + o] = outputs[k * count + o] + (driven ? driven[at + o] : 0);
    return MFS_OK;
}

mfs_status mfs_read_outputs(const mfs_plan *plan, const mfs_load *load, const double *x,
                            double *outputs) {
    pass p = {.plan = plan, .load = load, .x = (double *)x, .outputs = outputs};
    return mfs_plan_each_chunk(plan, read_chunk, &p);
}

mfs_status mfs_product_read(const mfs_product *product, mfs_precision precision,
                            const mfs_load *load, const double *x, double *outputs) {
    MFS_TRY(mfs_read_outputs(product->plan, load, x, outputs));
    if (!product->plan->linked)
        return MFS_OK;
    return mfs_links_respond(&product->links, product->plan, product->kernels[precision],
                             load ? load->given : NULL, load ? load->driven_links : NULL, x,
                             outputs);
}
