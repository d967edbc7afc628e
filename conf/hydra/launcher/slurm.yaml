# One job array on Slurm: smtorch train -m seed=0,1 hydra/launcher=slurm hydra.launcher.partition=NAME
defaults:
  - submitit_slurm

name: smtorch
cpus_per_task: 1  # More helps only when runs > 1.
mem_gb: 4
timeout_min: 240
max_num_timeout: 5  # A job that runs out of time is queued again, and goes on from its checkpoint.
array_parallelism: 100
