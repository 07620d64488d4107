defaults:
  - common
  - _self_
  - data: demo
  - model: lstm
  - trainer: default
  - logger: csv
  - features: default
  - analysis: default
  - change: default
  - experiment: null
  - parallel: null
  - search: null

command: train
resume: null # the folder of a run to go on with
checkpoint_dir: checkpoints # best.ckpt and last.ckpt go into a folder of the run's name here
patience: null # epochs without a better validation error before stopping; null: half the budget
objective: val_loss # what a search minimises; error_rate (1 - accuracy) looks at the probes' labels
exclusive_device: false # true: each job of a sweep waits for a GPU of its own

batches:
  _target_: gaitsig.models.data.GaitDataModule
  window: 50 # samples back-propagated through
  batch_size: 32 # over all devices together; null: all trials in one batch
  validation_share: 0.3333 # the end of each trial

signature:
  n_components: 25 # exported; more if the 80% rule needs them
  settle_s: 0.5 # left out of the averages while the state settles
  kappa: 20.0 # concentration of the von Mises weights
  basis_samples: 250_000 # PCA takes every n-th sample of a larger cohort; null: every sample
  memory_mb: 512 # for latent states at a time
  lead_in_s: 2.0 # a bout under three strides settles on copies of its first stride instead
  precision: auto # bf16 where the processor has it, else 32
