#include "field/samples.h"

static void find_scales(const mfs_samples *s, const double *values, double scale[2]) {
    scale[0] = s->least[0];
    scale[1] = s->least[1];
    for (int64_t k = 0; k < 4 * s->count; k++)
        scale[k % 4 == 3] = MFS_MAX(scale[k % 4 == 3], fabs(values[k]));
}

double mfs_samples_scale(const mfs_samples *s, const double *values) {
    double scale[2] = {INFINITY};
    if (values)
        find_scales(s, values, scale);
    return scale[0];
}

void mfs_samples_compare(const mfs_samples *s, const double *coarser, const double *finer,
                         float *error) {
    double scale[2];
    find_scales(s, finer, scale);
    for (int64_t k = 0; k < 4 * s->count; k++) {
        const double change = fabs(finer[k] - coarser[k]) /
                              (s->derivative[k % 4 == 3] ? MFS_DERIVATIVE_ALLOWANCE : 1);
        const float own = change == 0        ? 0
                          : isfinite(change) ? (float)(change / scale[k % 4 == 3])
                                             : INFINITY;
        error[s->owner[k / 4]] = MFS_MAX(error[s->owner[k / 4]], own);
    }
}
