/* How far a discretisation is beyond the first choice for the tolerance. */
#ifndef MFS_DISCRETISE_REFINEMENT_H
#define MFS_DISCRETISE_REFINEMENT_H

#include <stdbool.h>
#include <stdint.h>

/* The error of the modes falls about as their degree to the power -2.5, and not evenly. So a check
 * is this many steps ahead, for its difference to tell that error. */
enum { MFS_MODAL_STRIDE = 2 };

typedef struct {
    int round;            /* of the far field */
    const uint8_t *steps; /* of each particle */
    bool observed;        /* fields are wanted */
    bool corrected;       /* close pairs are corrected, and not resolved; see close_pairs.h */
} mfs_refinement;

#endif
