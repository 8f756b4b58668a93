#!/bin/bash
# An array job: each task writes 500 shots, and a last job joins the parts. They equal one run.
# Set the array's size to the number of gathers that `seisproc info` reports, over 500, rounded up.
#
#   array=$(sbatch --parsable configs/batch/array.sbatch)
#   sbatch --dependency=afterok:$array --wrap 'seisproc convert out/part_*.sgy out/joined.sgy'
#
#SBATCH --job-name=seisproc
#SBATCH --array=1-1
#SBATCH --cpus-per-task=4
#SBATCH --mem-per-cpu=1G
#SBATCH --time=01:00:00

last=$((500 * SLURM_ARRAY_TASK_ID))
part=$(printf %05d "$SLURM_ARRAY_TASK_ID") # so that the shell lists the parts in order
exec seisproc run configs/streamer.yaml --select "$((last - 499)):$last" \
    --set "output=out/part_$part.sgy" "$@"
