/* Whether the far field takes the mesh, and on what grid. */
#include "far/mesh.h"
#include "policy/rules.h"

/* Its transforms cost the fourth power of the side. */
enum { LONGEST_SIDE = 256 };

/* An iteration has a rougher mesh if it is long, as for held particles, or if its residual needs
 * the tree. Higher modes than these seal the pores of a packing, and the mesh then misleads it. */
enum { ROUGH_MESH_DEGREE = 6 };

/* The tree's sum over the lattice costs as much as so many particles do. */
static const double LATTICE_PARTICLES = 40;

typedef struct {
    double largest;
    double square; /* of the radius by area; a mean, in which the larger count for more */
} sizes;

static sizes sizes_of(const mfs_scene *scene) {
    sizes s = {0};
    double weight = 0;
    for (const mfs_particle *own = scene->particle; own < scene->particle + scene->count; own++) {
        const double square = pow(own->size * mfs_radius_by_area(&own->form), 2);
        s.largest = MFS_MAX(s.largest, own->size);
        s.square += square * square * square;
        weight += square * square;
    }
    s.square /= weight;
    return s;
}

/* `more` is its order past the lowest. */
static mfs_mesh_rule rule_for(const mfs_scene *scene, mfs_equation equation, int more) {
    const sizes s = sizes_of(scene);
    const double volume = mfs_domain_volume(&scene->domain) / scene->count;
    const double decay = sqrt(MESH_DECAY + 2 * more);
    const double split = fmin(SHARPEST_SPLIT / s.largest,
                              decay / cbrt(MESH_NEIGHBOURS * volume * 3 / (4 * MFS_PI))),
                 wavenumber = WAVE_SHARE * 2 * split * decay;
    return (mfs_mesh_rule){MFS_LEAST_MESH_ORDER + more,
                           equation == MFS_STOKES ? s.square / 10 : 0,
                           split,
                           decay / split,
                           wavenumber,
                           3 / (wavenumber * (1 + 0.12 * more))};
}

static bool is_cheap(const mfs_scene *scene, const mfs_mesh_rule *rule) {
    const mfs_grid_shape shape = mfs_grid_for(&scene->domain, rule);
    return rule->order <= MFS_MOST_MESH_ORDER &&
           mfs_mesh_neighbours(scene, rule) <=
               TREE_NEIGHBOURS * (1 + LATTICE_PARTICLES / scene->count) &&
           MFS_MAX(shape.side[0], MFS_MAX(shape.side[1], shape.side[2])) <= LONGEST_SIDE;
}

/* The lowest order slows the iteration of held particles. */
static int orders_for(const mfs_draft *d, double error) {
    const bool stiff = d->recipe->stiff;
    const double digits = log(MESH_ERROR * (stiff ? HELD_MESH_ERROR : 1) / error);
    return (int)fmax(stiff, ceil(digits / MESH_DIGITS) - (d->job->physics.equation == MFS_LAPLACE));
}

void mfs_draft_mesh(const mfs_draft *d, double error) {
    const mfs_scene *scene = d->job->scene;
    mfs_recipe *recipe = d->recipe;
    bool able = mfs_domain_is_closed(&scene->domain) && !d->refinement->observed;
    for (int32_t i = 0; i < scene->count && able; i++)
        able = d->refinement->modal[i];
    if (!able)
        return;
    const int full = orders_for(d, error), most = MFS_MOST_MESH_ORDER - MFS_LEAST_MESH_ORDER,
              rough = MFS_MAX(1, MFS_MIN(full - 1, most));
    const mfs_mesh_rule rules[MFS_ROUTES] = {rule_for(scene, d->job->physics.equation, full),
                                             rule_for(scene, d->job->physics.equation, rough)};
    if (is_cheap(scene, &rules[MFS_FULL])) {
        recipe->mesh[MFS_FULL] = rules[MFS_FULL];
        recipe->sums.precision = MFS_SINGLE;
    }
    const bool spared = (recipe->stiff || recipe->mesh[MFS_FULL].order == 0) &&
                        mfs_highest_degree(d) <= ROUGH_MESH_DEGREE;
    if (spared && rough < full && is_cheap(scene, &rules[MFS_ROUGH]))
        recipe->mesh[MFS_ROUGH] = rules[MFS_ROUGH];
    for (int grade = 0; grade < MFS_GRADES; grade++) {
        mfs_sums *sums = &recipe->rough[grade];
        if (recipe->mesh[MFS_ROUGH].order && orders_for(d, error * exp(grade)) <= rough)
            sums->mesh = MFS_ROUGH;
        if (recipe->mesh[sums->mesh].order)
            sums->precision = MFS_SINGLE;
    }
}
