#include "base/gauss.h"

#include "base/vec.h"

double mfs_gauss_node(int n, int i, double *weight) {
    double x = cos(MFS_PI * (i + 0.75) / (n + 0.5)), slope = 1;
    for (int newton = 0; newton < 6; newton++) {
        double p = 1, below = 0;
        for (int k = 1; k <= n; k++) {
            const double next = ((2 * k - 1) * x * p - (k - 1) * below) / k;
            below = p;
            p = next;
        }
        slope = n * (x * p - below) / (x * x - 1);
        x -= p / slope;
    }
    *weight = 2 / ((1 - x * x) * slope * slope);
    return x;
}
