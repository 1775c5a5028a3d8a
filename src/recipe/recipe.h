/* A recipe is every choice of one discretisation, as plain data. The policy writes it from the
 * tolerance, and all else only reads it. */
#ifndef MFS_RECIPE_RECIPE_H
#define MFS_RECIPE_RECIPE_H

#include "geometry/focused.h"
#include "response/rules.h"
#include "scene/scene.h"

/* A product takes one of these routes through the levels. None is finer than the one before. */
typedef enum { MFS_FULL, MFS_ROUGH, MFS_ROUGHEST, MFS_ROUTES } mfs_route;

/* The sums between particles. Each value of this makes one product that is exactly linear. */
typedef struct {
    mfs_precision precision;
    bool double_tree; /* the tree works in double precision all the same */
    int order;        /* the highest in the far field */
    double error;     /* allowed to each translation, if no particle sends more than a unit */
    bool unloaded;    /* its orders are for particles that send no net load */
    bool near_only;   /* the far field is below the error, and is left out */
    mfs_route sending, receiving;
    mfs_route mesh; /* which of the recipe's; if that has no order, the tree */
} mfs_sums;

static inline mfs_sums mfs_tree_sums(mfs_sums sums) {
    sums.precision = sums.double_tree ? MFS_DOUBLE : sums.precision;
    return sums;
}

/* Each grade of rough sums may err e times more than the one before. */
enum { MFS_GRADES = 24, MFS_MOST_WARM_UPS = 6 };

/* The far field on a mesh, for particles with modes in a box; see far/mesh.h. In the scene's
 * lengths. */
typedef struct {
    int order;                  /* of the moments; 0 for the tree instead */
    double faxen;               /* c, where each particle is smeared by 1 + c laplacian */
    double split;               /* Ewald's xi */
    double cutoff;              /* of the pairs, between centres */
    double wavenumber, spacing; /* the highest that is kept, and the widest of the grid */
} mfs_mesh_rule;

/* How one particle is represented. */
typedef struct {
    uint8_t degree;         /* of its modes; with 0, it answers to all that its top level holds */
    int8_t top, fit;        /* the level of its unknowns, and the one that its fit could serve */
    int8_t far[MFS_ROUTES]; /* the level at which it meets the far field; no pair uses a coarser */
    uint8_t bits;           /* to which its form must agree with its prototype's */
    uint8_t pair_degree;    /* of the modes that its pair fits share; 0 if it has none */
    int8_t pair_top, pair_fit;
    uint8_t pair_steps; /* by which those fits are finer than their first aim */
    float decay;        /* the least of its fit's proxy points */
    float link_digits;  /* a link takes the more of its two sides' */
} mfs_basis;

bool mfs_same_basis(const mfs_basis *a, const mfs_basis *b);

typedef enum {
    MFS_PLAIN,    /* the two bases do all that is done */
    MFS_LINKED,   /* two spheres, with the flow in their gap resolved; see sum/links.h */
    MFS_CORRECTED /* two with modes, and what those miss is added; see lubrication/pair.h */
} mfs_treatment;

/* One side of a near pair. */
typedef struct {
    int8_t level[MFS_ROUTES];
    int8_t order; /* of two spheres that meet through expansions; else 0 */
    uint8_t treatment;
} mfs_pairing;

/* The set-up of links and corrections. */
typedef struct {
    double error;          /* relative, in the answer */
    double squeeze_digits; /* that a link between two held spheres adds */
    double decay;          /* as a basis's, for the modes that pair fits share */
    double drift;          /* a pair fit is kept until a side has turned by this angle */
    bool isotropic;        /* a sphere's modes are taken to answer alike in every orientation */
} mfs_pair_settings;

/* When an iteration ends. Errors are relative. */
typedef struct {
    double residual;    /* if this is not 0, it alone decides; */
    bool of_solution;   /* it is against the solution's norm, and not the first residual's */
    double least, most; /* the error left in the outputs is a share of their move, within these */
    double cold;        /* the factor on `most` where there is no first guess */
    double gain;        /* by which the residual must fall before the outputs tell that error */
    double network;     /* the error of each solve of the corrections' network */
    double contact;     /* by which a contact may miss its bound */
    double noise;       /* of the thermal loads */
    double softest;     /* the least eigenvalue that a narrow gap gives the modes */
    int warm_ups;       /* passes of Jacobi's iteration that start a cold solve */
    bool graded, screened; /* rough sums may be used; so may the preconditioner of held particles */
} mfs_stopping;

typedef struct {
    mfs_basis *basis;     /* of each particle */
    mfs_foci **foci;      /* likewise, in the halo too; NULL for even points */
    mfs_pairing *pairing; /* of each entry in the scene's lists */
    float *share; /* likewise: of a correction, which fades with the gap; NULL with no modes */
    bool modal;   /* some particle has modes */
    bool stiff;   /* and some is held in Stokes flow */
    bool focused; /* some has foci. The strengths of its links cancel, and need double precision */
    int series;   /* the highest degree, if all are spheres that need no points; see sum/series.h */
    bool direct;  /* the paper's system, with no levels */
    mfs_by_hand by_hand;
    mfs_level_style style[2]; /* without modes, and with */
    mfs_pair_settings pairs;

    mfs_sums sums;              /* of the operator itself */
    mfs_sums rough[MFS_GRADES]; /* of cheaper ones, for the small corrections of an iteration */
    mfs_sums warm_up[MFS_MOST_WARM_UPS]; /* the last comes first */
    mfs_mesh_rule mesh[MFS_ROUTES];
    mfs_stopping stopping;

    mfs_sums field;     /* its error is for a field as large as what the particles send */
    double field_decay; /* of a level, at the lowest point that it serves */
    mfs_pool pool;
} mfs_recipe;

/* A gap below this share of the smaller size makes a close pair. */
#define MFS_CLOSE_GAP 0.5

static inline bool mfs_is_close_pair(const mfs_scene *scene, int32_t i, int64_t pair) {
    const mfs_particle *other = &scene->particle[scene->neighbour[pair].other];
    return mfs_pair_gap(scene, i, pair) <
           MFS_CLOSE_GAP * fmin(scene->particle[i].size, other->size);
}

/* The least gap of a link, over the smaller radius. */
#define MFS_LEAST_LINKED_GAP 1e-4

/* For the report. Each pair counts once. */
typedef struct {
    int64_t resolved_pairs, corrected_pairs;
    int degree;
} mfs_census;

/* Collective. */
mfs_census mfs_recipe_census(const mfs_recipe *recipe, const mfs_scene *scene);

#endif
