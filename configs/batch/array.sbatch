#!/bin/bash
# An array job: each task takes 500 shots, and writes a file of its own.
# Set the array's size to the number of gathers that `seisproc info` reports, over 500, rounded up.
#SBATCH --job-name=seisproc
#SBATCH --array=1-1
#SBATCH --cpus-per-task=4
#SBATCH --mem-per-cpu=1G
#SBATCH --time=01:00:00

last=$((500 * SLURM_ARRAY_TASK_ID))
exec seisproc run configs/streamer.yaml --select "$((last - 499)):$last" \
    --set "output=out/part_$SLURM_ARRAY_TASK_ID.sgy" "$@"
