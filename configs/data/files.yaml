defaults:
  - checking
  - _self_

source: files
manifest: null # a row a recording, with `file` and `subject`
root: null # instead, for `gaitsig inspect`: a folder to write a starter manifest for
