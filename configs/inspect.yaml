defaults:
  - common
  - data: demo
  - _self_

command: inspect
