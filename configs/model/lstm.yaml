defaults:
  - recipe
  - _self_

_target_: gaitsig.models.lstm.LSTMPredictor
