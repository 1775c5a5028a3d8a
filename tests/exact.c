#include "exact.h"

#include "base/vec.h"

void exact_charges(double a, double b, double gap, const double potential[2], double charge[2]) {
    const double radius[2] = {a, b}, distance = a + b + gap;
    charge[0] = charge[1] = 0;
    for (int first = 0; first < 2; first++) {
        double q = 4 * MFS_PI * radius[first] * potential[first], offset = 0;
        for (int s = first; fabs(q) > 1e-16; s = 1 - s) {
            charge[s] += q;
            q *= -radius[1 - s] / (distance - offset);
            offset = pow(radius[1 - s], 2) / (distance - offset);
        }
    }
}

/* Gaussian elimination with row pivots; the solution is left in the last column. */
static void eliminate(long double m[4][5]) {
    for (int k = 0; k < 4; k++) {
        for (int i = k + 1; i < 4; i++)
            for (int j = 4; j >= k && fabsl(m[i][k]) > fabsl(m[k][k]); j--) {
                const long double kept = m[k][j];
                m[k][j] = m[i][j];
                m[i][j] = kept;
            }
        for (int i = 0; i < 4; i++)
            for (int j = 4; j >= k && i != k; j--)
                m[i][j] -= m[i][k] / m[k][k] * m[k][j];
    }
    for (int k = 0; k < 4; k++)
        m[k][4] /= m[k][k];
}

/* Term n of the stream function is a sum of exp(-+ (n - 1/2) xi) and exp(-+ (n + 3/2) xi), which
 * must match a uniform stream in value and slope on each sphere. The force on a sphere is a sum of
 * the coefficients that grow toward it. */
void exact_forces(double a, double b, double gap, const double speed[2], double force[2]) {
    const double d = a + b + gap;
    const long double xi[2] = {acosh((d * d + a * a - b * b) / (2 * a * d)),
                               acosh((d * d + b * b - a * a) / (2 * b * d))};
    const long double c = a * sinhl(xi[0]);
    force[0] = force[1] = 0;
    for (int n = 1; n * fminl(xi[0], xi[1]) < 20; n++) {
        const long double rate[2] = {n - 0.5L, n + 1.5L};
        long double m[4][5] = {{0}};
        for (int s = 0; s < 2; s++)
            for (int k = 0; k < 2; k++) {
                const long double across = expl(-rate[k] * (xi[0] + xi[1]));
                const long double stream =
                    (k ? -1 : 1) * speed[s] * n * (n + 1) * expl(-rate[k] * xi[s]) / rate[k];
                m[2 * s][2 * s + k] = 1;
                m[2 * s][2 * (1 - s) + k] = across;
                m[2 * s][4] += stream;
                m[2 * s + 1][2 * s + k] = rate[k];
                m[2 * s + 1][2 * (1 - s) + k] = -rate[k] * across;
                m[2 * s + 1][4] -= rate[k] * stream;
            }
        eliminate(m);
        for (int k = 0; k < 4; k++)
            force[k / 2] += (double)(2 * MFS_PI * c * m[k][4] * expl(-rate[k % 2] * xi[k / 2]));
    }
}
