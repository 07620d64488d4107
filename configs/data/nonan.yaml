defaults:
  - checking
  - _self_

source: nonan
root: data/nonan
