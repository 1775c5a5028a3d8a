#include "response/store.h"

#include "base/machine.h"
#include "base/random.h"
#include "response/rules.h"

#include <stdlib.h>
#include <string.h>

struct mfs_store_slot {
    mfs_form key;
    mfs_prototype *prototype;
};

struct mfs_kept_foci {
    struct mfs_kept_foci *next;
    mfs_foci foci;
};

static mfs_form rounded(mfs_form form, int bits) {
    for (int k = 0; k < MFS_FORM_PARAMETERS; k++) {
        int exponent = 0;
        const double fraction = frexp(form.parameter[k], &exponent);
        form.parameter[k] = ldexp(round(ldexp(fraction, bits)), exponent - bits);
    }
    return form;
}

static bool same_style(mfs_level_style a, mfs_level_style b) {
    return a.modal == b.modal && a.rough == b.rough && a.digits == b.digits &&
           a.clearance == b.clearance;
}

static struct mfs_store_slot *slot_of(const mfs_store *store, const mfs_form *key,
                                      mfs_level_style style) {
    uint64_t hash = (uintptr_t)key->data;
    for (int k = 0; k < MFS_FORM_PARAMETERS; k++) {
        uint64_t bits = 0;
        memcpy(&bits, &key->parameter[k], sizeof bits);
        hash = mfs_hash(hash + bits);
    }
    for (;; hash++) {
        struct mfs_store_slot *slot = &store->slot[hash % (uint64_t)(2 * store->capacity)];
        if (!slot->prototype ||
            (mfs_same_form(&slot->key, key) && same_style(slot->prototype->style, style)))
            return slot;
    }
}

static bool enlarge(mfs_store *store) {
    mfs_store larger = *store;
    larger.capacity = 2 * store->capacity + 8;
    larger.slot = calloc((size_t)(2 * larger.capacity), sizeof *larger.slot);
    larger.prototype =
        larger.slot ? realloc(store->prototype, (size_t)larger.capacity * sizeof(mfs_prototype *))
                    : NULL;
    if (!larger.prototype) {
        free(larger.slot);
        return false;
    }
    for (int64_t i = 0; i < 2 * store->capacity; i++)
        if (store->slot[i].prototype)
            *slot_of(&larger, &store->slot[i].key, store->slot[i].prototype->style) =
                store->slot[i];
    free(store->slot);
    *store = larger;
    return true;
}

mfs_prototype *mfs_store_find(mfs_store *store, const mfs_physics *physics, const mfs_form *form,
                              int bits, mfs_level_style style) {
    if (store->count == store->capacity && !enlarge(store))
        return NULL;
    const mfs_form key = rounded(*form, bits);
    struct mfs_store_slot *slot = slot_of(store, &key, style);
    if (!slot->prototype && (slot->prototype = malloc(sizeof *slot->prototype))) {
        *slot->prototype = (mfs_prototype){.physics = *physics, .form = *form, .style = style};
        mfs_rule_levels(slot->prototype);
        slot->key = key;
        store->prototype[store->count++] = slot->prototype;
    }
    return slot->prototype;
}

mfs_prototype *mfs_store_find_focused(mfs_store *store, const mfs_physics *physics,
                                      const mfs_foci *foci, mfs_level_style style) {
    struct mfs_kept_foci *kept = store->foci;
    while (kept && !mfs_same_foci(&kept->foci, foci))
        kept = kept->next;
    if (!kept) {
        if (!(kept = malloc(sizeof *kept)))
            return NULL;
        *kept = (struct mfs_kept_foci){store->foci, *foci};
        store->foci = kept;
    }
    const mfs_form form = mfs_focused_form(&kept->foci);
    return mfs_store_find(store, physics, &form, 1, style);
}

double mfs_store_bytes(const mfs_store *store) {
    double kept = 0, transient = 0;
    for (int64_t i = 0; i < store->count; i++) {
        double building = 0;
        kept += mfs_prototype_bytes(store->prototype[i], &building);
        transient =
            store->count > MFS_FEW_PROTOTYPES ? fmax(transient, building) : transient + building;
    }
    return kept + transient * (store->count > MFS_FEW_PROTOTYPES ? mfs_thread_count() : 1);
}

mfs_status mfs_store_build(mfs_store *store, int64_t first, int64_t last) {
    int failures = 0;
    if (store->count <= MFS_FEW_PROTOTYPES) {
        for (int64_t i = first; i < last; i++)
            failures += mfs_prototype_build(store->prototype[i]) != MFS_OK;
    } else {
#pragma omp parallel for schedule(dynamic) reduction(+ : failures)
        for (int64_t i = first; i < last; i++) {
            failures += mfs_prototype_build(store->prototype[i]) != MFS_OK;
            mfs_prototype_drop_fits(store->prototype[i]);
        }
    }
    return failures ? MFS_NO_MEMORY : MFS_OK;
}

void mfs_store_cancel(mfs_store *store) {
    for (int64_t i = 0; i < store->count; i++)
        mfs_prototype_cancel(store->prototype[i]);
}

void mfs_store_release(mfs_store *store) {
    for (int64_t i = 0; i < store->count; i++) {
        mfs_prototype_release(store->prototype[i]);
        free(store->prototype[i]);
    }
    for (struct mfs_kept_foci *kept; (kept = store->foci); free(kept))
        store->foci = kept->next;
    free(store->prototype);
    free(store->slot);
    *store = (mfs_store){0};
}
