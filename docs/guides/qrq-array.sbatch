#!/usr/bin/env bash
# Runs one shard of `qrq sweep` or `qrq learn` in each task of a Slurm job array:
#
#   sbatch --array=1-8 qrq-array.sbatch work sweep centre.toml --vary model.servers=10:40:1
#
# The first argument is a work folder that all nodes can reach, and the rest is the command. When
# the array has finished, `qrq merge work` prints the result. Set QRQ if qrq is not on the PATH.
#
# To redo shards 3 and 5 of 8, keep their number: QRQ_SHARDS=8 sbatch --array=3,5 ...
#SBATCH --job-name=qrq
#SBATCH --output=qrq-%A-%a.log
#SBATCH --open-mode=append
#SBATCH --requeue
set -euo pipefail

if [[ $# -lt 2 || -z ${SLURM_ARRAY_TASK_ID:-} ]]; then
  echo "usage: sbatch --array=1-N qrq-array.sbatch WORK_DIR sweep|learn ARGUMENTS..." >&2
  exit 2
fi
if [[ -z ${QRQ_SHARDS:-} && ($SLURM_ARRAY_TASK_MIN -ne 1 || $SLURM_ARRAY_TASK_MAX -ne $SLURM_ARRAY_TASK_COUNT) ]]; then
  echo "the array is not 1-N; use --array=1-N, or set QRQ_SHARDS to N" >&2
  exit 2
fi
work=$1
shift
exec "${QRQ:-qrq}" "$@" --work-dir "$work" --threads "${SLURM_CPUS_PER_TASK:-1}" \
  --shard "$SLURM_ARRAY_TASK_ID/${QRQ_SHARDS:-$SLURM_ARRAY_TASK_COUNT}"
