# Shell functions that the job scripts share. Site settings are in site.sh.

source jobs/site.sh
mkdir -p "$MPI_ADMM_RESULTS"

# Become the launcher of mpi_admm, on all of the job's ranks.
launch() {
    exec $MPI_ADMM_LAUNCHER -n "$SLURM_NTASKS" ${sweep_state:+env "MPI_ADMM_STATE_FILE=$sweep_state"} \
        "$MPI_ADMM_PYTHON" -m mpi_admm "$@"
}

# Print a --time-limit that ends two minutes before the job does, for sites that send no warning.
own_time_limit() {
    local left
    left=$(squeue --noheader --Format=EndTime --jobs "$1" | head -n 1)
    left=$(date --date "$left" +%s 2>/dev/null) || return 0
    left=$((left - $(date +%s)))
    if ((left > 240)); then echo "--time-limit=$((left - 120))"; fi
}

# Succeed if a run earns another: FILE-OF-STATE EXIT-CODE WARNED. The state decides, because the
# first rank's exit makes srun end the others, and srun may then report their code instead.
worth_requeueing() {
    local state=$1 code=$2 warned=$3 status="" computed=0
    [[ -s $state ]] && read -r status computed <"$state"
    if [[ $status == stopped ]] && ((computed > 0)); then
        rm -f "$state.idle"
        return 0
    fi
    # A warning may come before the first draw is done, or before the ranks listen for it, which
    # kills them. That earns one more try.
    case $status in
        stopped) ;;
        "") [[ $code == 75 || ($warned && $code -gt 128) ]] || return 1 ;;
        *) return 1 ;;
    esac
    if [[ ($warned || -z $status) && ! -e $state.idle ]]; then
        touch "$state.idle"
        return
    fi
    echo "The sweep saved no new draw, so the job is not requeued. Give it more time." >&2
    return 1
}

# Run a sweep, and requeue the job if the sweep stops early. The same command resumes it.
sweep_and_requeue() {
    local job=${SLURM_ARRAY_JOB_ID:+${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID}
    local ranks="" warned="" cancelled="" code
    job=${job:-$SLURM_JOB_ID}
    local sweep_state=$MPI_ADMM_RESULTS/.job-$job.state
    rm -f "$sweep_state"
    # A requeued job numbers its steps from 0 again, and PMI's socket and MPICH's shared memory
    # are named for the step. Pass over the numbers whose files the earlier runs may have left.
    for _ in $(seq "${SLURM_RESTART_COUNT:-0}"); do srun --mpi=none --nodes=1 --ntasks=1 true; done
    # SLURM warns this shell alone, and a shell runs its traps only while it is in "wait".
    trap 'warned=yes; kill -USR1 $ranks' USR1
    trap 'cancelled=yes' TERM
    launch sweep $(own_time_limit "$job") "$@" &
    ranks=$!
    while
        wait "$ranks"
        code=$?
        kill -0 "$ranks" 2>/dev/null
    do :; done
    case $(cat "$sweep_state" 2>/dev/null) in
        stopped*) code=75 ;;
        finished*) code=0 ;;
    esac
    if [[ -z $cancelled ]] && worth_requeueing "$sweep_state" "$code" "$warned"; then
        rm -f "$sweep_state"
        if ((${SLURM_RESTART_COUNT:-0} >= MPI_ADMM_REQUEUES)); then
            echo "The job has used its $MPI_ADMM_REQUEUES requeues. Raise MPI_ADMM_REQUEUES," \
                "and submit it with the same --output to resume." >&2
        elif scontrol requeue "$job"; then
            sleep 60 & # SLURM ends this shell; an exit code of its own would mark the job as failed
            wait
            return "$code"
        fi
    fi
    rm -f "$sweep_state" "$sweep_state.idle"
    return "$code"
}

# Run a scaling study on 1, 2, 4, ... of the job's ranks, and draw it.
scaling_study() {
    local study=$1 folder=$MPI_ADMM_RESULTS/scaling-$SLURM_JOB_ID
    shift
    "$MPI_ADMM_PYTHON" -m analysis.scaling run "$folder" --study "$study" \
        --ranks "$SLURM_NTASKS" --launcher "$MPI_ADMM_LAUNCHER" "$@" &&
        "$MPI_ADMM_PYTHON" -m analysis.scaling report "$folder"
}
