#include "policy/echo.h"

#include "response/rules.h"

static double radius_of(const mfs_particle *particle) {
    return particle->size * mfs_radius_by_area(&particle->form);
}

mfs_perch mfs_perch_of(const mfs_scene *scene, int32_t i, int64_t pair) {
    const mfs_particle *own = &scene->particle[i], other = mfs_pair_other(scene, pair);
    const double height = scene->neighbour[pair].gap + radius_of(&other);
    return (mfs_perch){other.centre, 1 / (1 + height / radius_of(own))};
}

/* The terms that a small neighbour brings out are short, so the other feels them nearer its
 * contact, as near as its own modes resolve. */
static double lowered(int degree, const mfs_perch *own, const mfs_perch *other) {
    const double share = fmin(1, MFS_PI / degree);
    return 1 / (1 + (1 / own->ratio - 1) * (1 - pow(other->ratio, 4) * (1 - share)));
}

mfs_echo mfs_echo_of(const mfs_particle *particle, int degree, const mfs_perch *a,
                     const mfs_perch *b) {
    const double radius = radius_of(particle), t = lowered(degree, a, b) * lowered(degree, b, a);
    const double angle = sqrt(t) * v3_norm(v3_sub(a->place, b->place)) / radius;
    const double spread = radius * sqrt((1 - t) * (1 - t) + t * angle * angle);
    return (mfs_echo){pow(t, degree + 2) / spread / sqrt(1 + (degree + 1) * angle),
                      (degree + 1) / radius + 1 / spread};
}
