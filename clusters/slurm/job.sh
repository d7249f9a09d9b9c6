#!/usr/bin/env bash
# One kneeray run on a Ray cluster that lasts as long as the job. See README.md beside this file.
# Usage: sbatch [OPTION...] clusters/slurm/job.sh OUT PROBLEM [FLAG...]
#SBATCH --job-name=kneeray
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=4
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --no-kill
#SBATCH --open-mode=append
set -euo pipefail
: "${2:?usage: sbatch job.sh OUT PROBLEM [FLAG...]}"

recipes=${KNEERAY_RECIPES:-clusters} # Slurm runs a copy of this script, far from its neighbours
limit=${KNEERAY_WAIT_SECONDS:-300}
sitting=$SLURM_JOB_ID-${SLURM_RESTART_COUNT:-0}
logs=$PWD/kneeray-logs/$sitting
mapfile -t nodes < <(scontrol show hostnames "$SLURM_JOB_NODELIST")
steps=() driver='' ending=''

# A token, a port and a folder of its own keep this cluster apart from others on the same nodes.
scratch=${TMPDIR:-/tmp}
((${#scratch} <= 10)) || scratch=/tmp # Ray's socket paths must fit in 107 bytes
export RAY_AUTH_MODE=token RAY_TMPDIR=$scratch/kr$sitting
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
port=$(python -c 'import socket; s = socket.socket(); s.bind(("", 0)); print(s.getsockname()[1])')
export RAY_AUTH_TOKEN

address_of() { scontrol show node "$1" | grep -o 'NodeAddr=[^ ]*' | cut -d= -f2; }

# A step for each node, so that a failed node takes no other with it.
start_node() {
    srun --overlap --nodes=1 --ntasks=1 --nodelist="$1" --cpus-per-task="$SLURM_CPUS_PER_TASK" \
        --unbuffered python "$recipes/node.py" "$(address_of "$1")" "${@:2}" --block \
        --num-cpus="$SLURM_CPUS_PER_TASK" --object-store-memory=1000000000 \
        --min-worker-port=0 --max-worker-port=0 --dashboard-agent-listen-port=0 \
        >"$logs/$1.log" 2>&1 &
    steps+=($!)
}

# Waits until $1 nodes have joined, for at most $2 seconds, or until a step has failed.
await_nodes() {
    local deadline=$((SECONDS + $2)) joined
    while [[ -z $ending ]]; do
        joined=$(cat "$logs"/*.log 2>/dev/null | grep -c 'Ray runtime started' || true)
        ((joined < $1)) || return 0
        if ((SECONDS >= deadline || $(jobs -rp | wc -l) < ${#steps[@]})); then
            echo "error: $joined of ${#nodes[@]} nodes joined; the logs are in $logs," \
                "and Ray's own in $RAY_TMPDIR on each node" >&2
            exit 1
        fi
        sleep 0.5 || true
    done
}

# Only this job's own steps are ended: `ray stop` would end other jobs' Ray too.
stop_nodes() {
    ((${#steps[@]})) || return 0
    kill "${steps[@]}" 2>/dev/null || true
    wait "${steps[@]}" || true
    steps=()
}

# shellcheck disable=SC2317 # called by the traps
end_soon() {
    ending=$1
    [[ -z $driver ]] || kill -TERM "$driver" 2>/dev/null || true # it saves, then exits
}

trap stop_nodes EXIT
trap 'end_soon requeue' USR1 # the time limit is near
trap 'end_soon cancel' TERM  # scancel, or pre-emption, after which Slurm itself requeues

mkdir -p "$logs"
RAY_ADDRESS=$(address_of "${nodes[0]}"):$port
start_node "${nodes[0]}" --head --port="$port" --no-monitor
await_nodes 1 $((limit > 300 ? limit : 300))
for node in "${nodes[@]:1}"; do
    start_node "$node" --address="$RAY_ADDRESS"
done
await_nodes ${#nodes[@]} "$limit"

status=143
if [[ -z $ending ]]; then
    echo "${#nodes[@]} nodes joined, with $SLURM_CPUS_PER_TASK CPUs each; the logs are in $logs" >&2
    RAY_ADDRESS=$RAY_ADDRESS "$recipes/run-or-resume.sh" "$@" &
    driver=$!
    while kill -0 "$driver" 2>/dev/null; do wait "$driver" || true; done # a signal cuts a wait short
    status=0
    wait "$driver" || status=$?
fi

stop_nodes
if [[ $status == 0 || $ending == requeue ]]; then # after a failure, Ray's logs are kept
    timeout 30 srun --overlap rm -rf "$RAY_TMPDIR" || true
fi
if [[ $status != 0 && $ending == requeue ]]; then
    echo "the time limit is near: saved, and requeued" >&2
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
