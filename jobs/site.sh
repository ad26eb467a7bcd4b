# All that differs from one cluster to the next. Edit it, then from the checkout:
#     source jobs/site.sh && sbatch jobs/solve.sbatch
# Every job reads it again when it starts.

# sbatch takes these from the environment.
# export SBATCH_ACCOUNT=myproject
# export SBATCH_PARTITION=compute

# module load python openmpi

# The Python that has mpi_admm.
: "${MPI_ADMM_PYTHON:=$PWD/.venv/bin/python}"

# How to start ranks; "-n RANKS" is added. Use --mpi=pmix for Open MPI 5, or plain mpirun.
# Without --kill-on-bad-exit, one rank that is killed hangs the others.
: "${MPI_ADMM_LAUNCHER:=srun --mpi=pmi2 --kill-on-bad-exit}"

# Where results go. Every node must see it.
: "${MPI_ADMM_RESULTS:=$PWD/results}"

# How often a sweep may requeue itself.
: "${MPI_ADMM_REQUEUES:=20}"
