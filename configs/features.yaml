defaults:
  - common
  - data: demo
  - features: default
  - analysis: default
  - _self_

command: features
features:
  nonlinear: true
