#!/bin/bash
# One sweep shared by a job array:  sbatch --array=0-15 jobs/array.sbatch [options of sweep]
# The tasks may run in any order. The last to finish writes the result.
#SBATCH --job-name=admm-array
#SBATCH --array=0-3
#SBATCH --ntasks=1
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@60
#SBATCH --requeue
#SBATCH --open-mode=append

source jobs/common.sh || exit
part=$((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN))/$SLURM_ARRAY_TASK_COUNT
sweep_and_requeue --solver newton --part "$part" \
    --output "$MPI_ADMM_RESULTS/array-$SLURM_ARRAY_JOB_ID.h5" "$@"
