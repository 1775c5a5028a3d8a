#include "body/store.h"

#include "base/machine.h"
#include "base/random.h"

#include <stdlib.h>
#include <string.h>

struct mfs_store_slot {
    mfs_form key;
    mfs_body *body;
};

static mfs_form rounded(mfs_form form, int bits) {
    for (int k = 0; k < MFS_FORM_PARAMETERS; k++) {
        int exponent = 0;
        const double fraction = frexp(form.parameter[k], &exponent);
        form.parameter[k] = ldexp(round(ldexp(fraction, bits)), exponent - bits);
    }
    return form;
}

static struct mfs_store_slot *slot_of(const mfs_store *store, const mfs_form *key, bool modal) {
    uint64_t hash = (uintptr_t)key->data;
    for (int k = 0; k < MFS_FORM_PARAMETERS; k++) {
        uint64_t bits = 0;
        memcpy(&bits, &key->parameter[k], sizeof bits);
        hash = mfs_hash(hash + bits);
    }
    for (;; hash++) {
        struct mfs_store_slot *slot = &store->slot[hash % (uint64_t)(2 * store->capacity)];
        if (!slot->body || (mfs_same_form(&slot->key, key) && slot->body->modal == modal))
            return slot;
    }
}

static bool enlarge(mfs_store *store) {
    mfs_store larger = *store;
    larger.capacity = 2 * store->capacity + 8;
    larger.slot = calloc((size_t)(2 * larger.capacity), sizeof *larger.slot);
    larger.body =
        larger.slot ? realloc(store->body, (size_t)larger.capacity * sizeof(mfs_body *)) : NULL;
    if (!larger.body) {
        free(larger.slot);
        return false;
    }
    for (int64_t i = 0; i < 2 * store->capacity; i++)
        if (store->slot[i].body)
            *slot_of(&larger, &store->slot[i].key, store->slot[i].body->modal) = store->slot[i];
    free(store->slot);
    *store = larger;
    return true;
}

mfs_body *mfs_store_find(mfs_store *store, const mfs_form *form, int bits, bool modal) {
    if (store->count == store->capacity && !enlarge(store))
        return NULL;
    const mfs_form key = rounded(*form, bits);
    struct mfs_store_slot *slot = slot_of(store, &key, modal);
    if (!slot->body && (slot->body = malloc(sizeof *slot->body))) {
        *slot->body =
            (mfs_body){.form = *form, .modal = modal, .lowest = MFS_LEVELS, .highest = -1};
        slot->key = key;
        store->body[store->count++] = slot->body;
    }
    return slot->body;
}

double mfs_store_bytes(const mfs_store *store) {
    double kept = 0, transient = 0;
    for (int64_t i = 0; i < store->count; i++) {
        double building = 0;
        kept += mfs_body_bytes(store->body[i], &building);
        transient =
            store->count > MFS_FEW_BODIES ? fmax(transient, building) : transient + building;
    }
    return kept + transient * (store->count > MFS_FEW_BODIES ? mfs_thread_count() : 1);
}

mfs_status mfs_store_build(mfs_store *store, int64_t first, int64_t last) {
    int failures = 0;
    if (store->count <= MFS_FEW_BODIES) {
        for (int64_t i = first; i < last; i++)
            failures += mfs_body_build(store->body[i]) != MFS_OK;
    } else {
#pragma omp parallel for schedule(dynamic) reduction(+ : failures)
        for (int64_t i = first; i < last; i++) {
            failures += mfs_body_build(store->body[i]) != MFS_OK;
            mfs_body_drop_fits(store->body[i]);
        }
    }
    return failures ? MFS_NO_MEMORY : MFS_OK;
}

void mfs_store_cancel(mfs_store *store) {
    for (int64_t i = 0; i < store->count; i++)
        mfs_body_cancel(store->body[i]);
}

void mfs_store_release(mfs_store *store) {
    for (int64_t i = 0; i < store->count; i++) {
        mfs_body_release(store->body[i]);
        free(store->body[i]);
    }
    free(store->body);
    free(store->slot);
    *store = (mfs_store){0};
}
