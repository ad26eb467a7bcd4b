#!/bin/bash
# Weak scaling over both levels:  sbatch --ntasks=64 jobs/weak.sbatch [--size FACTOR]
#SBATCH --job-name=admm-weak
#SBATCH --ntasks=8
#SBATCH --time=00:30:00

source jobs/common.sh || exit
scaling_study weak "$@"
