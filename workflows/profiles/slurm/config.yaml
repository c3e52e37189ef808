# A SLURM cluster whose nodes share the batch's folder, the maps, TDGEN_CACHE and the
# Python environment. It needs snakemake-executor-plugin-slurm: tdgen's `slurm` extra.
executor: slurm
jobs: 100
# Downloads, look-ups and the summary run where Snakemake does.
local-cores: 2
latency-wait: 60
# Not every cluster has the accounting that sacct needs.
slurm-status-command: squeue
# No shell on the login node then reads the paths in a job's command.
slurm-pass-command-as-script: true
# Copy this folder, and fill these in if your cluster has no defaults for them.
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
