# Many nodes: seisproc submits the batch jobs itself. It needs the extra `seisproc[cluster]`.
# --dry-run prints the batch script and submits nothing.

input: ../../sample_data/marine_shot.sgy
output: ../../out/cluster_primaries.sgy

cluster:
  kind: slurm     # or pbs
  interface: ib0  # a private network that all the nodes share; `ip link` lists them
  jobs: 4
  cores: 16       # workers in each batch job
  memory: 32GB
  walltime: "02:00:00"

steps: [deghost, fsme, ima]
