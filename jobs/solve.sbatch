#!/bin/bash
# One solve, a rank a station:  sbatch jobs/solve.sbatch [options of solve]
#SBATCH --job-name=admm-solve
#SBATCH --ntasks=7
#SBATCH --time=00:10:00

source jobs/common.sh || exit
launch solve --output "$MPI_ADMM_RESULTS/solve-$SLURM_JOB_ID.h5" "$@"
