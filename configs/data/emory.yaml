defaults:
  - checking
  - _self_

source: emory
root: data/emory
