# What every command shares.
defaults:
  - _self_
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

output_dir: null # default: a new folder under outputs/
overwrite: false # true moves an earlier run in output_dir aside, to <output_dir>.old
seed: 0

hydra:
  output_subdir: null
  run:
    dir: .
  sweep:
    dir: ${output_dir}
  help:
    template: |
      Settings of `gaitsig ${command}`. Change any of them with key=value.

      $CONFIG
      Choices, such as data=nonan:

      $APP_CONFIG_GROUPS
