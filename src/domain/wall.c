#include "domain/wall.h"

#include "domain/box.h"
#include "domain/lattice.h"
#include "domain/plane.h"

#include <inttypes.h>
#include <string.h>

/* Particles that are long beside the cell, or far apart in height, meet this many copies of it at
 * most. */
enum { MOST_IMAGES = 100000 };

/* A form's thickness is not exact, so the particle must also be too wide as it stands. */
static bool is_wider(const mfs_particle *p, double width) {
    const mfs_form *form = &p->form;
    if (!form->kind->support || 2 * p->size * form->measures.thickness < width)
        return false;
    const vec3 up = p->rotation.row[2],
               across = v3_sub(form->kind->support(form, up),
                               form->kind->support(form, v3_scale(-1, up)));
    return p->size * v3_dot(up, across) >= width;
}

static mfs_status check_heights(const mfs_domain *domain, const mfs_particle *particles,
                                int32_t count, mfs_error *error) {
    for (const mfs_particle *p = particles; p < particles + count; p++) {
        const double z = p->centre.e[2];
        if (domain->walls == 2 && is_wider(p, domain->height))
            return mfs_fail(mfs_blame(error, p->index, -1), MFS_BAD_INPUT,
                            "particle %" PRId64 " is wider than the slit, however it is turned",
                            p->index + 1);
        if (z <= 0 || (domain->walls == 2 && z >= domain->height))
            return mfs_fail(mfs_blame(error, p->index, -1), MFS_BAD_INPUT,
                            "the centre of particle %" PRId64 " is not %s", p->index + 1,
                            domain->walls == 1 ? "above the wall, which is the plane z = 0"
                                               : "within the slit, which starts at z = 0");
    }
    return MFS_OK;
}

static void find_reach(mfs_domain *domain, const mfs_particle *particles, int32_t count,
                       double near_ratio) {
    domain->basis = mfs_reduce_cell(domain->cell);
    domain->dual = m3_transpose(m3_inverse(domain->basis));
    domain->basis.row[2] = domain->dual.row[2] = v3(0, 0, 0);
    double low = INFINITY, high = 0, largest = 0;
    for (const mfs_particle *p = particles; p < particles + count; p++) {
        low = fmin(low, p->centre.e[2]);
        high = fmax(high, p->centre.e[2]);
        largest = fmax(largest, p->size);
    }
    const vec3 *v = domain->basis.row;
    const double diagonal = fmax(v3_norm(v3_add(v[0], v[1])), v3_norm(v3_sub(v[0], v[1])));
    domain->reach = (hypot(diagonal, high - low) / 2 + largest) * (1 + 1 / near_ratio);
}

/* For each mirror, no shift and then each shift with its opposite. With no `images`, they are only
 * counted. */
static int32_t enumerate(const mfs_domain *domain, mfs_image *images) {
    int32_t count = 0;
    for (int mirror = 0; mirror <= domain->walls; mirror++) {
        const vec3 lift = v3(0, 0, mirror ? 2 * mfs_domain_level(domain, mirror) : 0);
        if (images)
            images[count] = (mfs_image){lift, mirror > 0, count};
        count++;
        mfs_lattice_walk walk = mfs_lattice_begin(domain, domain->reach);
        for (vec3 shift; mfs_lattice_next(&walk, &shift); count += 2)
            for (int k = 0; k < 2 && images; k++)
                images[count + k] =
                    (mfs_image){v3_step(lift, 1 - 2 * k, shift), mirror > 0, count + 1 - k};
    }
    return count;
}

static mfs_status list_images(mfs_domain *domain, const mfs_particle *particles, int32_t count,
                              double near_ratio, mfs_pool *pool, mfs_error *error) {
    if (near_ratio == 0 && (domain->periods || domain->walls == 2))
        return mfs_fail(error, MFS_BAD_INPUT, "a slit or a periodic floor has no direct summation");
    MFS_TRY(check_heights(domain, particles, count, error));
    if (domain->periods)
        find_reach(domain, particles, count, near_ratio);
    if (domain->periods &&
        MFS_PI * domain->reach * domain->reach > MOST_IMAGES * mfs_domain_area(domain))
        return mfs_fail(error, MFS_BAD_INPUT,
                        "the cell is too small: a particle's length, or the range of their "
                        "heights, is over about 100 periods");
    domain->image_count = enumerate(domain, NULL);
    mfs_image *images = MFS_TAKE(pool, domain->image_count, mfs_image);
    if (!images)
        return MFS_NO_MEMORY;
    enumerate(domain, images);
    domain->image = images;
    return MFS_OK;
}

/* Twice what was seen in monolayers; and as much of the flow of the listed copies. */
static double rounding(const mfs_domain *domain, double radius) {
    return 2e-7 * (1 / radius +
                   (domain->periods ? 2 * MFS_PI * domain->reach / mfs_domain_area(domain) : 0));
}

static mfs_status check_plane_cell(mat3 cell, mfs_error *error) {
    if (cell.row[0].e[2] != 0 || cell.row[1].e[2] != 0 || v3_square(cell.row[2]) != 0)
        return mfs_fail(
            error, MFS_BAD_INPUT,
            "with a wall or a slit, the box has two lattice vectors, which lie in the plane z = 0");
    mfs_domain box;
    cell.row[2] = v3(0, 0, sqrt(v3_norm(v3_cross(cell.row[0], cell.row[1]))));
    if (cell.row[2].e[2] == 0)
        return mfs_fail(error, MFS_BAD_INPUT, "the box is flat: its two vectors lie on a line");
    return mfs_box(&box, cell, error);
}

mfs_status mfs_walls(mfs_domain *domain, double height, const mat3 *cell, mfs_error *error) {
    static const mfs_domain_kind kinds[2] = {
        {list_images, NULL, NULL, rounding, NULL},
        {list_images, mfs_sum_plane_lattice, mfs_remove_plane_mean, rounding, NULL}};
    if (cell)
        MFS_TRY(check_plane_cell(*cell, error));
    *domain = (mfs_domain){.kind = &kinds[cell != NULL],
                           .periods = cell ? 2 : 0,
                           .walls = 1 + (height > 0),
                           .height = height};
    if (cell)
        domain->cell = *cell;
    return MFS_OK;
}

/* One term in each potential. A degree is a row of these, by order, with zeros past the last. */
typedef double four[4];

/* d/dx, d/dy and the turns about y and x all carry order m of a harmonic to the two orders beside
 * it, and differ in the weights. This is phi_x's moment against the first of such a pair of
 * operators, plus phi_y's against the second; for m and for -m. */
static inline void add_ladder(const four *row, int m, double up, double down, double chi[2]) {
    up *= m == 0 ? sqrt(0.5) : 0.5;
    down *= m == 0 ? 0 : m == 1 ? sqrt(0.5) : 0.5;
    chi[0] +=
        down * (row[m - 1][0] - (m > 1) * row[1 - m][1]) - up * (row[m + 1][0] + row[-m - 1][1]);
    chi[1] +=
        down * ((m > 1) * row[1 - m][0] + row[m - 1][1]) - up * (row[-m - 1][0] - row[m + 1][1]);
}

/* The moments of chi in reflections.h, for orders m and -m, from degrees n and n - 1 of the
 * mirrored sources, whose centre is at height c: chi = phi_z + d psi/dz + c div phi + (z d/dx - x
 * d/dz) phi_x + (z d/dy - y d/dz) phi_y. */
static inline void find_chi(const four *own, const four *below, const double *root, double c, int n,
                            int m, double chi[2]) {
    const int low = n - m, high = n + m;
    const double along = root[low] * root[high];
    chi[0] = own[m][2] - along * (below[m][3] + c * below[m][2]);
    chi[1] = own[-m][2] - along * (below[-m][3] + c * below[-m][2]);
    add_ladder(below, m, -c * root[low] * root[low - (low > 0)],
               -c * root[high] * root[high - (high > 0)], chi);
    add_ladder(own, m, -root[low] * root[high + 1], -root[high] * root[low + 1], chi);
}

void mfs_reflect_multipole(mfs_equation equation, mfs_precision precision, int order, double height,
                           const void *multipole, void *reflection) {
    const int width = mfs_physics_of(equation).potentials, count = width * mfs_terms(order);
    double terms[count], root[2 * order + 2];
    four rows[2][2 * order + 3];
    memset(rows, 0, sizeof rows);
    memset(terms, 0, sizeof terms);
    for (int k = 0; k < 2 * order + 2; k++)
        root[k] = sqrt(k);
    mfs_widen(precision, count, multipole, terms);
    for (int n = 0; n <= order; n++) {
        four *own = rows[n % 2] + order + 1, *below = rows[1 - n % 2] + order + 1;
        double *middle = terms + width * (n * n + n);
        for (int m = -n; m <= n && width == 1; m++)
            middle[m] *= (n + m) % 2 ? 1 : -1;
        for (int m = -n; m <= n && width > 1; m++)
            for (int k = 0; k < 4; k++) {
                own[m][k] = middle[4 * m + k] * ((n + m) % 2 ? -1 : 1) * (k == 2 ? -1 : 1);
                middle[4 * m + k] = -own[m][k];
            }
        for (int m = 0; m <= n && width > 1; m++) {
            double chi[2];
            find_chi((const four *)own, (const four *)below, root, -height, n, m, chi);
            for (int twin = 0; twin <= (m > 0); twin++) {
                middle[4 * (twin ? -m : m) + 2] += 2 * chi[twin];
                middle[4 * (twin ? -m : m) + 3] += 2 * height * chi[twin];
            }
        }
    }
    mfs_narrow(precision, count, terms, reflection);
}
