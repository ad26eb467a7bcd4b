#!/bin/bash
# Strong scaling over both levels:  sbatch --ntasks=64 jobs/strong.sbatch [--size FACTOR]
#SBATCH --job-name=admm-strong
#SBATCH --ntasks=8
#SBATCH --time=00:30:00

source jobs/common.sh || exit
scaling_study strong "$@"
