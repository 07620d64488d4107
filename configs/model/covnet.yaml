# Learned filters, pooled by their covariance, that learn to tell the fitted people apart.
_target_: gaitsig.models.covnet.CovNet
banks: 3 # sets of filters, each pooled by itself
linear_filters: auto # in each bank: ten more than the channels, up to 28
nonlinear_filters: 12 # in each bank
hidden_size: 48 # units between the two layers of the nonlinear filters
dropout: 0.0
pairs: auto # same_day or other_day; auto takes other_day if 30 fitted people came back
lr: 3e-3 # under one_cycle, the peak
schedule: one_cycle # or constant
