# snakemake --profile workflow/profiles/slurm, or mesoscopic run --profile slurm.
# Memory and run time come from each rule, and double with each retry.
executor: slurm
jobs: 200
retries: 2
latency-wait: 60 # shared file systems show new files late
local-cores: 2 # for the light rules, which stay on the login node
keep-going: true
rerun-incomplete: true
# Most clusters want an account and a partition:
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
