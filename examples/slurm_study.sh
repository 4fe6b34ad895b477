#!/bin/bash
# Runs a study as a Slurm job array, and joins its parts in a last job. Start it with bash, not with sbatch:
#
#   examples/slurm_study.sh 20 savanna.csv simulate models/savanna.eco --until 500 --replicates 1e5 --summary --seed 1
#
# If some shards run out of time, start it again: finished shards end at once, and the others go on.
# Set ECOC if ecoc is not on the nodes' PATH, and add your cluster's account or partition below.
#
#SBATCH --job-name=ecoc
#SBATCH --cpus-per-task=1
#SBATCH --time=04:00:00
#SBATCH --requeue
set -euo pipefail

if (($# < 4)); then
    echo "usage: $0 SHARDS RESULT.csv simulate|solve MODEL [OPTION]..." >&2
    exit 2
fi
shards=$1 result=$2 study=("${@:3}")
parts=$result.parts
ecoc=${ECOC:-ecoc}

case ${ECOC_STAGE:-submit} in
submit)
    mkdir -p "$parts"
    array=$(ECOC_STAGE=shard sbatch --parsable --array="1-$shards" --output="$parts/%a.log" "$0" "$@")
    ECOC_STAGE=merge sbatch --dependency="afterok:${array%%;*}" --kill-on-invalid-dep=yes \
        --output="$parts/merge.log" "$0" "$@"
    ;;
shard)
    exec "$ecoc" "${study[@]}" --shard "$SLURM_ARRAY_TASK_ID/$shards" --threads "${SLURM_CPUS_PER_TASK:-1}" \
        --out "$parts/$SLURM_ARRAY_TASK_ID.part" --resume
    ;;
merge)
    exec "$ecoc" merge "$parts"/*.part --out "$result"
    ;;
esac
