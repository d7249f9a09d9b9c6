#!/usr/bin/env bash
# Starts a run, or resumes it if OUT already holds one, so that a scheduler can repeat the command.
# Usage: run-or-resume.sh OUT PROBLEM [FLAG...], with the flags of `kneeray run`.
set -euo pipefail
out=${1:?usage: run-or-resume.sh OUT PROBLEM [FLAG...]}
shift
placement=(--address "${RAY_ADDRESS:-auto}")

# On an object store a killed driver looks alive until its lease ends, a minute at most.
for _ in {1..15}; do
    status=$(kneeray status "$out" --json 2>/dev/null) ||
        exec kneeray run "${placement[@]}" --out "$out" "$@"
    [[ $status == *'"status": "running"'* ]] || break
    sleep 5
done

# The run has stored its other flags.
while (($#)); do
    case $1 in
    --workers | --time-limit | --address) placement+=("$1" "$2") ;;
    --workers=* | --time-limit=* | --address=* | --json | --no-progress) placement+=("$1") ;;
    esac
    shift
done
exec kneeray resume "$out" "${placement[@]}"
