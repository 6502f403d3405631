#!/bin/bash
# Four chains of the KiDS-1000 example. Submit it again to resume them.
# First, on a login node and in this folder:
#   export XICOPULA_CACHE=$PWD/cache
#   xicopula fetch kids1000
#   xicopula precompute kids1000.yaml
#SBATCH --job-name=xicopula
#SBATCH --ntasks=4
#SBATCH --cpus-per-task=4
#SBATCH --mem-per-cpu=1G
#SBATCH --time=12:00:00

set -euo pipefail
export XICOPULA_CACHE=$PWD/cache
export OMP_NUM_THREADS=$SLURM_CPUS_PER_TASK

srun --cpus-per-task="$SLURM_CPUS_PER_TASK" cobaya-run kids1000.yaml --resume
