#!/bin/bash
# A sweep that requeues itself until it is done:  sbatch jobs/sweep.sbatch [options of sweep]
#SBATCH --job-name=admm-sweep
#SBATCH --ntasks=8
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@60
#SBATCH --requeue
#SBATCH --open-mode=append

source jobs/common.sh || exit
sweep_and_requeue --solver newton --output "$MPI_ADMM_RESULTS/sweep-$SLURM_JOB_ID.h5" "$@"
