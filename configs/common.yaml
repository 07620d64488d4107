# What every command shares.
defaults:
  - _self_
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

output_dir: null # default: a new folder under outputs/
overwrite: false # true replaces an earlier run in output_dir
seed: 0

hydra:
  output_subdir: null
  run:
    dir: .
