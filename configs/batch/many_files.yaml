# One job for every file that matches. Those that are up to date are skipped, so it is safe to run
# again and again, as the crontab beside this file does.

input: ../../sample_data/*_shot.sgy
output: ../../out/nightly/{stem}_upgoing.sgy
on-error: pass  # a bad gather is copied through, a bad file is skipped, and the exit status tells

steps:
  - deghost:
      vz: ../../sample_data/{stem}_vz.sgy
      side: receiver
