#!/bin/bash
# One node. From the project's root, with its environment active: sbatch configs/batch/node.sbatch
# seisproc uses the CPUs that SLURM grants. If the job is preempted or runs out of time, submit it
# again and it resumes.
#SBATCH --job-name=seisproc
#SBATCH --cpus-per-task=16
#SBATCH --mem-per-cpu=1G
#SBATCH --time=04:00:00
#SBATCH --requeue

exec seisproc run configs/streamer.yaml "$@"
