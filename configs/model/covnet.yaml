# Learned filters, pooled by their covariance, that learn to tell the fitted people apart.
_target_: gaitsig.models.covnet.CovNet
linear_filters: auto # three per channel, from 24 to 56
nonlinear_filters: 16
hidden_size: 48 # units between the two layers of the nonlinear filters
dropout: 0.0
pairs: auto # same_day or other_day; auto takes other_day if 30 fitted people came back
lr: 3e-3 # under one_cycle, the peak
schedule: one_cycle # or constant
