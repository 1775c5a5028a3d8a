/* The prototypes of one equation, found by form. It outlives the particles' positions. */
#ifndef MFS_RESPONSE_STORE_H
#define MFS_RESPONSE_STORE_H

#include "geometry/focused.h"
#include "response/prototype.h"

/* With more prototypes than this, their set-up counts: threads take whole prototypes, and fits are
 * not kept. */
enum { MFS_FEW_PROTOTYPES = 6 };

/* A zeroed store is empty. */
typedef struct {
    int64_t count, capacity;
    mfs_prototype **prototype;
    struct mfs_store_slot *slot; /* a hash table of 2 * capacity entries */
    int64_t serials;
    struct mfs_kept_foci *foci; /* of the prototypes that serve one configuration only */
} mfs_store;

/* Forms share a prototype if their parameters agree to `bits` binary digits, so that sizes rounded
 * in a file do not each cost a set-up. NULL on failure. */
mfs_prototype *mfs_store_find(mfs_store *store, const mfs_physics *physics, const mfs_form *form,
                              int bits, mfs_level_style style);

/* The same for a sphere with foci. */
mfs_prototype *mfs_store_find_focused(mfs_store *store, const mfs_physics *physics,
                                      const mfs_foci *foci, mfs_level_style style);

double mfs_store_bytes(const mfs_store *store);

/* Builds what was requested of the prototypes first .. last - 1. */
mfs_status mfs_store_build(mfs_store *store, int64_t first, int64_t last);

/* Withdraws the requests that have not been built. */
void mfs_store_cancel(mfs_store *store);

void mfs_store_release(mfs_store *store);

#endif
