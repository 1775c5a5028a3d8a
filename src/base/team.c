#include "base/team.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    mfs_status status;
    mfs_error error;
} outcome;

static bool is_failure(mfs_status status) {
    return status != MFS_OK && status != MFS_INACCURATE;
}

/* Leaves in `own` the outcome of the first rank that has failed, if one has. */
static void call_roll(mfs_team *team, outcome *own, bool leaving) {
    if (team->failure == MFS_OK) {
        const bool failed = is_failure(own->status);
        double roll[2] = {failed ? team->size - team->rank : 0, leaving || !failed};
        team->transport->reduce(team, MFS_MOST, roll, 2);
        if (roll[0] == 0)
            return;
        const int first = team->size - (int)roll[0];
        team->transport->broadcast(team, first, own, sizeof *own);
        if (roll[1] == 0)
            return;
        team->error = own->error;
        team->failure = first == 0 ? own->status
                                   : mfs_fail(&team->error, own->status, "on rank %d: %.1000s",
                                              first, own->error.text);
    }
    *own = (outcome){team->failure, team->error};
}

mfs_status mfs_team_check(mfs_team *team) {
    if (!team)
        return MFS_OK;
    outcome own = {.status = MFS_OK};
    call_roll(team, &own, false);
    return own.status;
}

mfs_status mfs_team_settle(mfs_team *team, mfs_status status, mfs_error *error) {
    mfs_explain(error, status);
    outcome own = {status, *error};
    if (team)
        call_roll(team, &own, false);
    *error = own.error;
    return own.status;
}

mfs_status mfs_team_follow(mfs_team *team, mfs_status status, mfs_error *error) {
    if (mfs_team_check(team) != MFS_OK)
        return mfs_team_settle(team, status, error);
    outcome own = {status, *error};
    if (team)
        team->transport->broadcast(team, 0, &own, sizeof own);
    *error = own.error;
    return own.status;
}

void mfs_team_leave(mfs_team *team, const char *reason) {
    outcome own = {MFS_CANCELLED, {.culprit = {-1, -1}}};
    mfs_fail(&own.error, own.status, "%s", reason);
    if (team)
        call_roll(team, &own, true);
}

void mfs_team_reduce(mfs_team *team, mfs_reduction op, double *values, int64_t count) {
    if (team && mfs_team_check(team) == MFS_OK)
        team->transport->reduce(team, op, values, count);
}

double mfs_team_sum(mfs_team *team, double value) {
    mfs_team_reduce(team, MFS_SUM, &value, 1);
    return value;
}

double mfs_team_most(mfs_team *team, double value) {
    mfs_team_reduce(team, MFS_MOST, &value, 1);
    return value;
}

bool mfs_team_any(mfs_team *team, bool value) {
    return mfs_team_most(team, value) > 0;
}

/* By halves, since a double does not hold the whole. */
int64_t mfs_team_least(mfs_team *team, int64_t value) {
    const int64_t high = (int64_t)-mfs_team_most(team, -(double)(value >> 32));
    const int64_t low = value >> 32 == high ? value & UINT32_MAX : UINT32_MAX;
    return high << 32 | (int64_t)-mfs_team_most(team, -(double)low);
}

mfs_status mfs_team_share(mfs_team *team, const int32_t *cut, size_t size, void *array) {
    MFS_TRY(mfs_team_check(team));
    for (int r = 0; team && r < team->size; r++)
        team->transport->broadcast(team, r, (char *)array + (size_t)cut[r] * size,
                                   (int64_t)size * (cut[r + 1] - cut[r]));
    return MFS_OK;
}

mfs_status mfs_team_join(mfs_team *team, void **array, size_t *size) {
    if (!team)
        return MFS_OK;
    const size_t total = (size_t)mfs_team_sum(team, (double)*size);
    char *all = calloc(total + 1, 1), *next = all;
    const mfs_status status = all ? mfs_team_check(team) : MFS_NO_MEMORY;
    if (status != MFS_OK) {
        free(all);
        return status;
    }
    for (int r = 0; r < team->size; r++) {
        int64_t part = (int64_t)*size;
        team->transport->broadcast(team, r, &part, sizeof part);
        if (r == team->rank && part > 0)
            memcpy(next, *array, *size);
        team->transport->broadcast(team, r, next, part);
        next += part;
    }
    free(*array);
    *array = all;
    *size = total;
    return MFS_OK;
}
