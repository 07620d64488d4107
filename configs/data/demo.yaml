# A synthetic cohort, made on the spot.
defaults:
  - checking
  - /simulation: default
  - _self_

source: demo
