#include "recipe/recipe.h"

#include <string.h>

bool mfs_same_basis(const mfs_basis *a, const mfs_basis *b) {
    return a->degree == b->degree && a->top == b->top && a->fit == b->fit &&
           memcmp(a->far, b->far, sizeof a->far) == 0 && a->bits == b->bits &&
           a->pair_degree == b->pair_degree && a->pair_top == b->pair_top &&
           a->pair_fit == b->pair_fit && a->pair_steps == b->pair_steps && a->decay == b->decay &&
           a->link_digits == b->link_digits;
}

static bool is_resolved(const mfs_recipe *recipe, const mfs_scene *scene, int32_t i, int64_t pair) {
    return recipe->pairing[pair].treatment == MFS_LINKED ||
           (recipe->basis[i].degree == 0 && mfs_is_close_pair(scene, i, pair));
}

mfs_census mfs_recipe_census(const mfs_recipe *recipe, const mfs_scene *scene) {
    double counts[2] = {0}, degree = 0;
    for (int32_t i = scene->begin; i < scene->end; i++) {
        degree = fmax(degree, recipe->basis[i].degree);
        for (int64_t pair = scene->first[i]; pair < scene->first[i + 1]; pair++)
            if (mfs_pair_leads(scene, i, pair)) {
                counts[0] += is_resolved(recipe, scene, i, pair);
                counts[1] += recipe->pairing[pair].treatment == MFS_CORRECTED;
            }
    }
    mfs_team_reduce(scene->team, MFS_SUM, counts, 2);
    return (mfs_census){(int64_t)counts[0], (int64_t)counts[1],
                        (int)mfs_team_most(scene->team, degree)};
}
