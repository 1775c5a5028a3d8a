/* A form is a shape in its own frame, scaled to just fit the unit ball. A particle is a form,
 * resized, turned and moved. Each kind of form is one file that fills in a mfs_form_kind. */
#ifndef MFS_GEOMETRY_FORM_H
#define MFS_GEOMETRY_FORM_H

#include "geometry/points.h"

typedef struct mfs_form mfs_form;

typedef struct {
    double area;
    double thickness; /* radius of the largest ball inside */
    double sharpness; /* the least radius of curvature */
} mfs_measures;

/* At least `count` points, images included, on a surface that lies about `offset` outside the
 * form. A negative offset goes inside, but stops short of the singularities of the one-body
 * solution. `graded` points crowd where that leaves the surface shallow. */
typedef struct {
    int count;
    double offset;
    bool graded;
} mfs_sampling;

typedef struct {
    int images; /* see points.h */

    mfs_measures (*measure)(const mfs_form *form);

    /* Weights are for offset 0. */
    mfs_status (*sample)(const mfs_form *form, mfs_sampling rule, mfs_pool *pool,
                         mfs_points *points);
} mfs_form_kind;

enum { MFS_FORM_PARAMETERS = 4 };

struct mfs_form {
    const mfs_form_kind *kind;
    double parameter[MFS_FORM_PARAMETERS];
};

typedef struct {
    vec3 centre;
    mat3 rotation; /* form to lab */
    double size;   /* radius of the bounding ball */
    mfs_form form;
    int64_t index; /* in the caller's order */
} mfs_particle;

static inline bool mfs_same_form(const mfs_form *a, const mfs_form *b) {
    bool same = a->kind == b->kind;
    for (int k = 0; k < MFS_FORM_PARAMETERS; k++)
        same &= a->parameter[k] == b->parameter[k];
    return same;
}

static inline mfs_measures mfs_measure(const mfs_form *form) {
    return form->kind->measure(form);
}

/* Carries coordinates of `from` to those of `to`. */
static inline mfs_frame mfs_frame_between(const mfs_particle *from, const mfs_particle *to) {
    const vec3 offset = v3_scale(1 / to->size, v3_sub(from->centre, to->centre));
    return (mfs_frame){m3_multiply(m3_transpose(to->rotation), from->rotation),
                       from->size / to->size, m3_apply_transposed(&to->rotation, offset)};
}

#endif
