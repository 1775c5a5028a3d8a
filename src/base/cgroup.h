/* What a control group allows this process, as under Slurm, systemd or a container. */
#ifndef MFS_BASE_CGROUP_H
#define MFS_BASE_CGROUP_H

typedef struct {
    double bytes, processors; /* INFINITY if there is no limit */
} mfs_allowance;

/* The least over the process's groups and all above them. `root` is "" but in tests. */
mfs_allowance mfs_cgroup_allowance(const char *root);

#endif
