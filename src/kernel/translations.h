/* Moving expansions in O(order^3): rotate until the move is along z, move, and rotate back (White
 * and Head-Gordon, 1996). The tilt is a turn about z between two exchanges of x and z (Dehnen,
 * 2014), so every matrix is a constant and the lanes can hold different moves: one each for
 * Laplace, and one to four lanes for Stokes. Part of variant.c. */
#include "kernel/simd.h"

/* cos(m angle) and sin(m angle). */
typedef struct {
    vec cosine[MFS_MAX_ORDER + 1], sine[MFS_MAX_ORDER + 1];
} angles;

typedef struct {
    const real *from[LANES]; /* the expansion of each move */
    vec keep, mix;           /* Stokes: psi about the new centre is the group's sum of mix * term */
    vec distance, radius;    /* of the move, and of the old ball; in units of the new ball */
    vec weight;              /* 0 in lanes that only fill the vector */
    angles turn, tilt;
} batch;

INLINE void fill_angles(int order, vec cosine, vec sine, angles *a) {
    a->cosine[0] = splat(1);
    a->sine[0] = splat(0);
    for (int m = 1; m <= order; m++) {
        a->cosine[m] = a->cosine[m - 1] * cosine - a->sine[m - 1] * sine;
        a->sine[m] = a->sine[m - 1] * cosine + a->cosine[m - 1] * sine;
    }
}

INLINE void fill_batch(int group, const mfs_transfer *transfers, int64_t count, double radius,
                       double sense, batch *b) {
    const double scale = 1 / radius;
    real x[LANES], y[LANES], z[LANES], r[LANES], weight[LANES], mix[LANES], keep[LANES];
    for (int move = 0; move < LANES / group; move++) {
        const mfs_transfer *t = &transfers[move < count ? move : 0];
        const vec3 d = v3_scale(scale, t->offset);
        b->from[move] = t->expansion;
        for (int k = 0; k < group; k++) {
            const int lane = move * group + k;
            x[lane] = (real)(sense * d.e[0]);
            y[lane] = (real)(sense * d.e[1]);
            z[lane] = (real)(sense * d.e[2]);
            r[lane] = (real)(scale * t->radius);
            weight[lane] = move < count ? (real)(1 - t->fade) : 0;
            keep[lane] = k < 3;
            mix[lane] = k < 3 ? (real)-d.e[k] : r[lane];
        }
    }
    /* A nudge far below rounding gives a direction to a move along z, or of no length. */
    triple d = {load(x), load(y), load(z)};
    for (int lane = 0; lane < LANES; lane++)
        y[lane] = x[lane] * x[lane] + y[lane] * y[lane] < (real)1e-34 ? (real)1e-17 : y[lane];
    d.y = load(y);
    const vec flat2 = d.x * d.x + d.y * d.y, length2 = flat2 + d.z * d.z;
    const vec over_flat = rsqrt(flat2), over_length = rsqrt(length2);
    b->distance = length2 * over_length;
    b->radius = load(r);
    b->weight = load(weight);
    b->keep = load(keep);
    b->mix = load(mix);
    fill_angles(transfers->order, d.y * over_flat, -d.x * over_flat, &b->turn);
    fill_angles(transfers->order, d.z * over_length, flat2 * over_flat * over_length, &b->tilt);
}

/* `c` and `out` point at order 0 of degree n, here and below. */
INLINE void exchange(int n, const real *entry, const vec *c, vec *out) {
#pragma GCC unroll 32
    for (int m = -n; m <= n; m++) {
        vec sum = splat(0);
#pragma GCC unroll 8
        for (int k = mfs_swap_first(n, m); k <= n; k += 2)
            sum += *entry++ * c[m < 0 ? -k : k];
        out[m] = sum;
    }
}

INLINE void tilt_degree(int n, const real *swap, const angles *tilt, real sense, vec *c) {
    vec storage[2 * MFS_MAX_ORDER + 1], *e = storage + n;
    exchange(n, swap, c, e);
#pragma GCC unroll 16
    for (int m = 1; m <= n; m++) {
        const vec sine = sense * tilt->sine[m], a = e[m], b = e[-m];
        e[m] = a * tilt->cosine[m] + b * sine;
        e[-m] = b * tilt->cosine[m] - a * sine;
    }
    __asm__("" : "+r"(swap)); /* read the entries again, rather than spill them */
    exchange(n, swap, e, c);
}

static __attribute__((noinline)) void tilt_any(int n, const real *swap, const angles *tilt,
                                               real sense, vec *c) {
    tilt_degree(n, swap, tilt, sense, c);
}

/* Low degrees are unrolled, which keeps a degree in registers. */
static __attribute__((noinline)) void tilt_all(const mfs_harmonics *tables, int order,
                                               const angles *tilt, real sense, vec *c) {
    enum { UNROLLED = 12 };
    const real *swap = tables->swap[PRECISION];
#define TILT(n)                                                                                    \
    if (order >= (n))                                                                              \
    tilt_degree(n, swap + tables->swap_start[n], tilt, sense, c + (n) * (n) + (n))
    TILT(1);
    TILT(2);
    TILT(3);
    TILT(4);
    TILT(5);
    TILT(6);
    TILT(7);
    TILT(8);
    TILT(9);
    TILT(10);
    TILT(11);
    TILT(UNROLLED);
#undef TILT
    for (int n = UNROLLED + 1; n <= order; n++)
        tilt_any(n, swap + tables->swap_start[n], tilt, sense, c + n * n + n);
}

INLINE vec fetch(int group, const batch *b, int term) {
    if (group == 1) {
        vec v = splat(0);
        for (int lane = 0; lane < LANES; lane++)
            v[lane] = b->from[lane][term];
        return v;
    }
    const vec v = load_quads(b->from, 4 * term);
    return v * b->keep + sum_quads(v * b->mix) * (1 - b->keep);
}

/* Powers stop falling here, so that products stay clear of slow subnormal numbers. */
INLINE vec next_power(vec power, vec ratio) {
    return power * ratio + (real)(sizeof(real) == 4 ? 1e-22 : 1e-60);
}

/* Reads the expansions, with degree n times ratio^n, and turns the move into the y-z plane. */
INLINE void turn_in(int group, const batch *b, int order, vec ratio, vec *c) {
    vec power = b->weight;
    for (int n = 0; n <= order; n++, power = next_power(power, ratio)) {
        const int t = n * n + n;
        c[t] = power * fetch(group, b, t);
        for (int m = 1; m <= n; m++) {
            const vec even = power * fetch(group, b, t + m), odd = power * fetch(group, b, t - m);
            c[t + m] = even * b->turn.cosine[m] + odd * b->turn.sine[m];
            c[t - m] = odd * b->turn.cosine[m] - even * b->turn.sine[m];
        }
    }
}

/* Turns back, and adds degree n times power ratio^n to the sum. */
INLINE void turn_out(const batch *b, int order, vec power, vec ratio, const vec *c, vec *sum) {
    for (int n = 0; n <= order; n++, power = next_power(power, ratio)) {
        const int t = n * n + n;
        sum[t] += power * c[t];
        for (int m = 1; m <= n; m++) {
            sum[t + m] += power * (c[t + m] * b->turn.cosine[m] - c[t - m] * b->turn.sine[m]);
            sum[t - m] += power * (c[t - m] * b->turn.cosine[m] + c[t + m] * b->turn.sine[m]);
        }
    }
}

/* Multipole to local over a unit distance, two degrees at a time. `out` has a spare degree. */
static void move_across(const mfs_harmonics *tables, int order, const vec *c, vec *out) {
    const ptrdiff_t side = tables->order + 2;
    for (int m = 0; m <= order; m++)
        for (int k = m; k <= order; k += 2) {
            const real *row = (const real *)tables->across[PRECISION] + (m * side + k) * side;
            vec even = splat(0), odd = even, next_even = even, next_odd = even;
            const vec *degree = c + m * m + m;
            for (int n = m; n <= order; n++, degree += 2 * n) {
                even += row[n] * degree[m];
                odd += row[n] * degree[-m];
                next_even += row[side + n] * degree[m];
                next_odd += row[side + n] * degree[-m];
            }
            const int t = k * k + k, next = t + 2 * k + 2;
            out[t - m] = odd;
            out[t + m] = even;
            out[next - m] = next_odd;
            out[next + m] = next_even;
        }
}

/* Between a ball and one within it, `distance` away in units of the outer one. */
static void move_nested(const mfs_harmonics *tables, int order, bool outward, vec distance,
                        const vec *c, vec *out) {
    const ptrdiff_t side = tables->order + 2;
    const real *table = tables->nested[PRECISION];
    for (int m = 0; m <= order; m++)
        for (int to = m; to <= order; to++) {
            vec even = splat(0), odd = even, power = splat(1);
            for (int n = to; n >= m && n <= order; n += outward ? -1 : 1) {
                const int high = MFS_MAX(n, to), low = MFS_MIN(n, to);
                const vec entry = table[(m * side + high) * side + low] * power;
                even += entry * c[n * n + n + m];
                odd += entry * c[n * n + n - m];
                power = next_power(power, distance);
            }
            out[to * to + to - m] = odd;
            out[to * to + to + m] = even;
        }
}

INLINE void translate_groups(int group, const mfs_harmonics *tables, mfs_shift shift,
                             const mfs_transfer *transfers, int64_t count, double radius,
                             real *result) {
    const int terms = mfs_terms(transfers->order);
    const vec one = splat(1);
    vec c[terms], moved[mfs_terms(transfers->order + 1)], sum[terms];
    memset(sum, 0, sizeof sum);
    for (int64_t first = 0; first < count; first += LANES / group) {
        const int order = transfers[first].order;
        const bool across = shift == MFS_MULTIPOLE_TO_LOCAL;
        const bool outward = shift == MFS_MULTIPOLE_TO_MULTIPOLE;
        batch b;
        fill_batch(group, transfers + first, count - first, radius, outward ? -1 : 1, &b);
        const vec unit = 1 / (across ? b.distance : outward ? one : b.radius);
        turn_in(group, &b, order, b.radius * unit, c);
        tilt_all(tables, order, &b.tilt, 1, c);
        if (across)
            move_across(tables, order, c, moved);
        else
            move_nested(tables, order, outward, b.distance * unit, c, moved);
        tilt_all(tables, order, &b.tilt, -1, moved);
        turn_out(&b, order, across ? unit * (real)(1 / radius) : one, unit, moved, sum);
    }
    for (int t = 0; t < terms; t++)
        for (int lane = 0; lane < LANES; lane += group)
            for (int k = 0; k < group; k++)
                result[group * t + k] += sum[t][lane + k];
}

static void translate(mfs_equation equation, const mfs_harmonics *tables, mfs_shift shift,
                      const mfs_transfer *transfers, int64_t count, double radius, void *sum) {
    if (count > 0 && equation == MFS_STOKES)
        translate_groups(4, tables, shift, transfers, count, radius, sum);
    else if (count > 0)
        translate_groups(1, tables, shift, transfers, count, radius, sum);
}
