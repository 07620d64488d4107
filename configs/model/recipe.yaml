# What every model shares.
hidden_size: 512
dropout: 0.2
readout_penalty: 0.01 # times the sum of the read-out's squared weights
lr: 4e-3 # under one_cycle, the peak
schedule: one_cycle # or constant
