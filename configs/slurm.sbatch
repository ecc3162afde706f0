#!/usr/bin/env bash
# One simulation on 4 nodes, with 4 ranks of 8 cores on each: sbatch configs/slurm.sbatch
# It takes a checkpoint two minutes before its time is up. Submit it again to go on.
# Build with `--features cluster` against the site's MPI, and load that MPI's module here.
#SBATCH --job-name=flambeau
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=4
#SBATCH --cpus-per-task=8
#SBATCH --time=01:00:00
#SBATCH --signal=TERM@120
set -euo pipefail

# Some versions of srun do not take --cpus-per-task from the job.
srun --mpi=pmix --cpus-per-task="$SLURM_CPUS_PER_TASK" --cpu-bind=cores --kill-on-bad-exit \
  flambeau run flockers --set agents=100000000 --steps 1000 --every 100 \
  --config configs/node-8-core.toml --out results --checkpoint-every 200 --resume
