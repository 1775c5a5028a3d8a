/* The ranks that share one problem. A NULL team is a rank by itself, for which every call here does
 * nothing, so one solver serves both builds.
 *
 * All calls are collective, and each begins with the same small roll call. A rank that fails by
 * itself just returns, up to mfs_team_settle, which answers that roll call wherever the others may
 * be. The team is then broken for good: calls return the failure at once, and reductions leave each
 * rank's own values. A failure that all ranks have together breaks nothing. */
#ifndef MFS_BASE_TEAM_H
#define MFS_BASE_TEAM_H

#include "base/error.h"
#include "base/memory.h"

typedef enum { MFS_SUM, MFS_MOST } mfs_reduction;

typedef struct mfs_team mfs_team;

/* What a team needs of MPI. */
typedef struct {
    void (*reduce)(mfs_team *team, mfs_reduction op, double *values, int64_t count);
    void (*broadcast)(mfs_team *team, int root, void *bytes, int64_t size);
    /* Rank r is sent out[to[r] .. to[r + 1]), and its bytes come to in[from[r] .. from[r + 1]). */
    void (*swap)(mfs_team *team, const char *out, const int64_t *to, char *in, const int64_t *from);
    void (*release)(mfs_team *team);
} mfs_transport;

struct mfs_team {
    const mfs_transport *transport;
    int rank, size;
    int housemates; /* ranks on this machine, this one included */
    int threads;    /* its share of that machine's cores */
    double sent;    /* bytes, in exchanges */
    mfs_status failure;
    mfs_error error;
};

static inline bool mfs_team_leads(const mfs_team *team) {
    return !team || team->rank == 0;
}

/* Fails if any rank has. */
mfs_status mfs_team_check(mfs_team *team);

/* Ends an operation. If any rank has failed, all return the status and message of the first. */
mfs_status mfs_team_settle(mfs_team *team, mfs_status status, mfs_error *error);

/* Ends what rank 0 did for all: everyone returns its status and message. */
mfs_status mfs_team_follow(mfs_team *team, mfs_status status, mfs_error *error);

/* Breaks the team, so that nobody waits for this rank again. */
void mfs_team_leave(mfs_team *team, const char *reason);

void mfs_team_reduce(mfs_team *team, mfs_reduction op, double *values, int64_t count);
double mfs_team_sum(mfs_team *team, double value);
double mfs_team_most(mfs_team *team, double value);
bool mfs_team_any(mfs_team *team, bool value);
int64_t mfs_team_least(mfs_team *team, int64_t value); /* of values that are not negative */

/* Everyone gets the items cut[r] .. cut[r + 1] - 1 of rank r's array. */
mfs_status mfs_team_share(mfs_team *team, const int32_t *cut, size_t size, void *array);

/* Replaces each rank's malloc'ed array by all of them end to end, with a zero byte after. */
mfs_status mfs_team_join(mfs_team *team, void **array, size_t *size);

#endif
