defaults:
  - common
  - _self_

command: compare
sweep: null # the folder of a multirun, or any folder of runs
