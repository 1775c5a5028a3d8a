/* The norm in which fields are judged: 4 numbers at each of some places. The first three are judged
 * together, and the last by itself. */
#ifndef MFS_FIELD_SAMPLES_H
#define MFS_FIELD_SAMPLES_H

#include "policy/aim.h"

typedef struct {
    int64_t count;
    const int32_t *owner; /* the particle that each place is nearest to */
    double least[2];      /* as in mfs_job */
    bool derivative[2];
} mfs_samples;

/* The size of the first three; infinite for NULL. */
double mfs_samples_scale(const mfs_samples *samples, const double *values);

/* As mfs_observer.compare. */
void mfs_samples_compare(const mfs_samples *samples, const double *coarser, const double *finer,
                         float *error);

#endif
