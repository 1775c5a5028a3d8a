/* The bodies of one equation, found by form. It outlives the particles' positions. */
#ifndef MFS_BODY_STORE_H
#define MFS_BODY_STORE_H

#include "body/body.h"

/* With more bodies than this, their set-up counts: threads take whole bodies, and fits are
 * not kept. */
enum { MFS_FEW_BODIES = 6 };

/* A zeroed store is empty. */
typedef struct {
    int64_t count, capacity;
    mfs_body **body;
    struct mfs_store_slot *slot; /* a hash table of 2 * capacity entries */
    int64_t serials;
} mfs_store;

/* Forms share a body if their parameters agree to `bits` binary digits, so that sizes rounded in
 * a file do not each cost a set-up. Modes need other levels, so they have bodies of their own. A
 * new body has only those two set. NULL on failure. */
mfs_body *mfs_store_find(mfs_store *store, const mfs_form *form, int bits, bool modal);

double mfs_store_bytes(const mfs_store *store);

/* Builds what was requested of the bodies first .. last - 1. */
mfs_status mfs_store_build(mfs_store *store, int64_t first, int64_t last);

/* Withdraws the requests that have not been built. */
void mfs_store_cancel(mfs_store *store);

void mfs_store_release(mfs_store *store);

#endif
