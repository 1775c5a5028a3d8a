#include "domain/wall.h"

#include <inttypes.h>
#include <string.h>

static mfs_status list_images(mfs_domain *domain, const mfs_particle *particles, int32_t count,
                              double near_ratio, mfs_pool *pool, mfs_error *error) {
    static const mfs_image images[2] = {{.inverse = 0}, {.mirrored = true, .inverse = 1}};
    (void)near_ratio, (void)pool;
    domain->image = images;
    domain->image_count = 2;
    for (int32_t i = 0; i < count; i++)
        if (particles[i].centre.e[2] <= 0)
            return mfs_fail(mfs_blame(error, particles[i].index, -1), MFS_BAD_INPUT,
                            "the centre of particle %" PRId64
                            " is not above the wall, which is the plane z = 0",
                            particles[i].index + 1);
    return MFS_OK;
}

/* Twice what was seen in monolayers. */
static double rounding(const mfs_domain *domain, double radius) {
    (void)domain;
    return 2e-7 / radius;
}

mfs_domain mfs_wall(void) {
    static const mfs_domain_kind wall = {list_images, NULL, rounding, NULL};
    return (mfs_domain){.kind = &wall, .walls = 1};
}

/* The moment of potential k against the harmonic (n, m); 0 where there is no such harmonic. */
static double moment(const double *terms, int k, int n, int m) {
    return n >= 0 && m >= -n && m <= n ? terms[4 * (n * n + n + m) + k] : 0;
}

/* d/dx, d/dy and the turns about y and x all carry order m of a harmonic to the two orders beside
 * it, in `degree`, and differ in the weights. This is phi_x's moment against the first of such a
 * pair of operators, plus phi_y's against the second. */
static double ladder(const double *terms, int degree, int m, double up, double down) {
    const int sign = m < 0 ? -1 : 1, order = sign * m;
    up *= order == 0 ? sqrt(0.5) : 0.5;
    down *= order == 0 ? 0 : order == 1 ? sqrt(0.5) : 0.5;
    const double alike = m == -1 ? 0 : moment(terms, 0, degree, sign * (order - 1));
    const double unlike = m == 1 ? 0 : moment(terms, 1, degree, -sign * (order - 1));
    return down * (alike - sign * unlike) -
           up * (moment(terms, 0, degree, sign * (order + 1)) +
                 sign * moment(terms, 1, degree, -sign * (order + 1)));
}

/* Of chi in reflections.h, from the expansion of the mirrored sources, whose centre is at height c:
 * chi = phi_z + d psi/dz + c div phi + (z d/dx - x d/dz) phi_x + (z d/dy - y d/dz) phi_y. */
static double moment_of_chi(const double *v, double c, int n, int m) {
    const double low = n - (m < 0 ? -m : m), high = 2 * n - low, along = sqrt(low * high);
    const double divergence =
        ladder(v, n - 1, m, sqrt(fmax(0, low * (low - 1))), sqrt(fmax(0, high * (high - 1)))) +
        along * moment(v, 2, n - 1, m);
    return moment(v, 2, n, m) - along * moment(v, 3, n - 1, m) - c * divergence -
           ladder(v, n, m, sqrt(low * (high + 1)), sqrt(high * (low + 1)));
}

void mfs_reflect_multipole(mfs_equation equation, mfs_precision precision, int order, double height,
                           const void *multipole, void *reflection) {
    const int width = mfs_physics_of(equation).potentials;
    const int count = width * mfs_terms(order);
    double mirrored[count], reflected[count];
    memset(mirrored, 0, sizeof mirrored);
    memset(reflected, 0, sizeof reflected);
    mfs_widen(precision, count, multipole, mirrored);
    for (int n = 0, t = 0; n <= order; n++)
        for (int m = -n; m <= n; m++)
            for (int k = 0; k < width; k++, t++) {
                mirrored[t] = (n + m + (k == 2)) % 2 ? -mirrored[t] : mirrored[t];
                reflected[t] = -mirrored[t];
            }
    for (int n = 0; n <= order && equation == MFS_STOKES; n++)
        for (int m = -n; m <= n; m++) {
            const double chi = moment_of_chi(mirrored, -height, n, m);
            reflected[4 * (n * n + n + m) + 2] += 2 * chi;
            reflected[4 * (n * n + n + m) + 3] += 2 * height * chi;
        }
    mfs_narrow(precision, count, reflected, reflection);
}
