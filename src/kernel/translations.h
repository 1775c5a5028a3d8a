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
    int order, new_order;    /* the highest of any move */
    const real *from[LANES]; /* the expansion of each move */
    vec mix;              /* Stokes: psi about the new centre gains the group's sum of mix * term */
    vec distance, radius; /* of the move, and of the old ball; in units of the new ball */
    vec weight;           /* 0 in lanes that only fill the vector; psi changes its unit here */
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

/* Each number of a move, in all of its lanes. */
enum { X, Y, Z, RADIUS, WEIGHT, MIX, NUMBERS };

INLINE void fill_lanes(int group, const mfs_transfer *transfers, int64_t count, double scale,
                       batch *b, vec number[NUMBERS]) {
    real lanes[NUMBERS][LANES];
    b->order = b->new_order = 0;
    for (int move = 0; move < LANES / group; move++) {
        const mfs_transfer *t = &transfers[move < count ? move : 0];
        const real x = (real)(scale * t->offset.e[0]), y = (real)(scale * t->offset.e[1]),
                   z = (real)(scale * t->offset.e[2]), r = (real)(scale * t->radius),
                   w = move < count ? (real)(1 - t->fade) : 0;
        /* A nudge far below rounding gives a direction to a move along z, or of no length. */
        const real nudged = x * x + y * y < (real)1e-34 ? (real)1e-17 : y;
        const quad one = {1, 1, 1, 1};
        const quad own[NUMBERS] = {x * one, nudged * one,     z * one,
                                   r * one, {w, w, w, w * r}, {-x, -y, -z, 0}};
        b->from[move] = t->expansion;
        b->order = MFS_MAX(b->order, t->order);
        b->new_order = MFS_MAX(b->new_order, t->new_order);
        for (int k = 0; k < NUMBERS; k++)
            memcpy(&lanes[k][move * group], &own[k], (size_t)group * sizeof(real));
    }
    for (int k = 0; k < NUMBERS; k++)
        number[k] = load(lanes[k]);
}

INLINE void fill_batch(int group, const mfs_transfer *transfers, int64_t count, double radius,
                       real sense, batch *b) {
    vec number[NUMBERS];
    fill_lanes(group, transfers, count, 1 / radius, b, number);
    const triple d = {sense * number[X], sense * number[Y], sense * number[Z]};
    const vec flat2 = d.x * d.x + d.y * d.y, length2 = flat2 + d.z * d.z;
    const vec over_flat = rsqrt(flat2), over_length = rsqrt(length2);
    b->distance = length2 * over_length;
    b->radius = number[RADIUS];
    b->weight = number[WEIGHT];
    b->mix = number[MIX];
    const int order = MFS_MAX(b->order, b->new_order);
    fill_angles(order, d.y * over_flat, -d.x * over_flat, &b->turn);
    fill_angles(order, d.z * over_length, flat2 * over_flat * over_length, &b->tilt);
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

/* Low degrees are unrolled, which keeps a degree in registers. That is slow to compile, so it stops
 * early where speed is not the aim. */
#if MFS_VECTOR_BYTES && !defined(__SANITIZE_ADDRESS__)
#define LOW_DEGREES(DO) DO(1) DO(2) DO(3) DO(4) DO(5) DO(6) DO(7) DO(8) DO(9) DO(10) DO(11) DO(12)
#else
#define LOW_DEGREES(DO) DO(1) DO(2) DO(3) DO(4)
#endif

static __attribute__((noinline)) void tilt_all(const mfs_harmonics *tables, int order,
                                               const angles *tilt, real sense, vec *c) {
    const real *swap = tables->swap[PRECISION];
    int next = 1;
#define TILT(n)                                                                                    \
    if (order >= next++)                                                                           \
        tilt_degree(n, swap + tables->swap_start[n], tilt, sense, c + (n) * (n) + (n));
    LOW_DEGREES(TILT)
#undef TILT
    for (int n = next; n <= order; n++)
        tilt_any(n, swap + tables->swap_start[n], tilt, sense, c + n * n + n);
}

INLINE vec fetch(int group, const batch *b, int term) {
    if (group == 1) {
        vec v = splat(0);
        for (int lane = 0; lane < LANES; lane++)
            v[lane] = b->from[lane][term];
        return v;
    }
    return load_quads(b->from, 4 * term);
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

/* What has arrived in one term. A move is linear, so psi can change its centre after it. */
typedef struct {
    vec sum, mixed;
} arrival;

INLINE void arrive(int group, vec value, vec power, vec mix, arrival *at) {
    at->sum += power * value;
    if (group == 4)
        at->mixed += mix * value;
}

/* Turns back, and adds degree n times power ratio^n. */
INLINE void turn_out(int group, const batch *b, int order, vec power, vec ratio,
                     const vec *restrict c, arrival *restrict total) {
    for (int n = 0; n <= order; n++, power = next_power(power, ratio)) {
        const int t = n * n + n;
        const vec mix = power * b->mix;
        arrive(group, c[t], power, mix, &total[t]);
        for (int m = 1; m <= n; m++) {
            const vec cosine = b->turn.cosine[m], sine = b->turn.sine[m];
            arrive(group, c[t + m] * cosine - c[t - m] * sine, power, mix, &total[t + m]);
            arrive(group, c[t - m] * cosine + c[t + m] * sine, power, mix, &total[t - m]);
        }
    }
}

/* `width` degrees from k on, of orders m and -m, out of the `count` degrees in `column`. */
INLINE void move_degrees(int width, const real *entry, ptrdiff_t side, vec (*column)[2], int count,
                         int k, int m, vec *c) {
    vec even[4] = {0}, odd[4] = {0};
    for (int n = 0; n < count; n++, entry += side)
        for (int j = 0; j < width; j++) {
            even[j] += entry[j] * column[n][0];
            odd[j] += entry[j] * column[n][1];
        }
    for (int j = 0; j < width; j++) {
        c[(k + j) * (k + j + 1) - m] = odd[j];
        c[(k + j) * (k + j + 1) + m] = even[j];
    }
}

INLINE void take_column(int order, int m, const vec *c, vec (*column)[2]) {
    for (int n = m; n <= order; n++) {
        column[n - m][0] = c[n * n + n + m];
        column[n - m][1] = c[n * n + n - m];
    }
}

/* Multipole to local over a unit distance, in place. */
static void move_across(const mfs_harmonics *tables, int old_order, int order, vec *c) {
    const ptrdiff_t side = tables->order + 1;
    vec column[MFS_MAX_ORDER + 1][2];
    for (int m = 0; m <= order; m++) {
        const real *row = (const real *)tables->across[PRECISION] + (m * side + m) * side;
        const int count = old_order - m + 1;
        take_column(old_order, m, c, column);
        int k = m;
        for (; k + 3 <= order; k += 4)
            move_degrees(4, row + k, side, column, count, k, m, c);
        if (k + 2 == order)
            move_degrees(3, row + k, side, column, count, k, m, c);
        else if (k + 1 == order)
            move_degrees(2, row + k, side, column, count, k, m, c);
        else if (k == order)
            move_degrees(1, row + k, side, column, count, k, m, c);
    }
}

/* Between a ball and one within it, `distance` away in units of the outer one; in place. */
static void move_nested(const mfs_harmonics *tables, int order, bool outward, vec distance,
                        vec *c) {
    const ptrdiff_t side = tables->order + 1, step = outward ? -1 : 1;
    vec column[MFS_MAX_ORDER + 1][2], power[MFS_MAX_ORDER + 1];
    power[0] = splat(1);
    for (int n = 1; n <= order; n++)
        power[n] = next_power(power[n - 1], distance);
    for (int m = 0; m <= order; m++) {
        take_column(order, m, c, column);
        for (int to = m; to <= order; to++) {
            const real *entry =
                (const real *)tables->nested[PRECISION] + (m * side + to) * side + to;
            vec even = splat(0), odd = even;
            for (ptrdiff_t j = 0; j <= (outward ? to - m : order - to); j++) {
                const vec factor = entry[outward ? -j : j * side] * power[j];
                even += factor * column[to - m + step * j][0];
                odd += factor * column[to - m + step * j][1];
            }
            c[to * to + to - m] = odd;
            c[to * to + to + m] = even;
        }
    }
}

INLINE void translate_groups(int group, const mfs_harmonics *tables, mfs_shift shift,
                             const mfs_transfer *transfers, int64_t count, double radius,
                             real *result) {
    int most = 0, most_new = 0;
    for (int64_t k = 0; k < count; k++) {
        most = MFS_MAX(most, transfers[k].order);
        most_new = MFS_MAX(most_new, transfers[k].new_order);
    }
    const int terms = mfs_terms(most_new);
    const vec one = splat(1);
    vec c[mfs_terms(MFS_MAX(most, most_new))];
    arrival total[terms];
    memset(total, 0, sizeof total);
    for (int64_t first = 0; first < count; first += LANES / group) {
        const bool across = shift == MFS_MULTIPOLE_TO_LOCAL;
        const bool outward = shift == MFS_MULTIPOLE_TO_MULTIPOLE;
        batch b;
        fill_batch(group, transfers + first, count - first, radius, outward ? -1 : 1, &b);
        const vec unit = 1 / (across ? b.distance : outward ? one : b.radius);
        turn_in(group, &b, b.order, b.radius * unit, c);
        tilt_all(tables, b.order, &b.tilt, 1, c);
        if (across)
            move_across(tables, b.order, b.new_order, c);
        else
            move_nested(tables, b.order, outward, b.distance * unit, c);
        tilt_all(tables, b.new_order, &b.tilt, -1, c);
        turn_out(group, &b, b.new_order, across ? unit * (real)(1 / radius) : one, unit, c, total);
    }
    for (int t = 0; t < terms; t++)
        if (group == 1)
            result[t] += sum_lanes(total[t].sum);
        else
            add_quad(result + 4 * t,
                     sum_groups(total[t].sum) +
                         sum_groups(sum_quads(total[t].mixed)) * (quad){0, 0, 0, 1});
}

static void translate(mfs_equation equation, const mfs_harmonics *tables, mfs_shift shift,
                      const mfs_transfer *transfers, int64_t count, double radius, void *sum) {
    if (count > 0 && equation == MFS_STOKES)
        translate_groups(4, tables, shift, transfers, count, radius, sum);
    else if (count > 0)
        translate_groups(1, tables, shift, transfers, count, radius, sum);
}
