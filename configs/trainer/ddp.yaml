defaults:
  - default
  - _self_

strategy: ddp
devices: auto # on each node
num_nodes: 1
