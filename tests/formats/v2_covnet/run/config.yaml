output_dir: run
overwrite: false
seed: 0
command: train
resume: null
checkpoint_dir: checkpoints
patience: null
objective: val_loss
exclusive_device: false
batches:
  _target_: gaitsig.models.data.GaitDataModule
  window: 50
  batch_size: 8
  validation_share: 0.3333
signature:
  n_components: 2
  settle_s: 0.5
  kappa: 20.0
  basis_samples: 1000000
  memory_mb: 512
  lead_in_s: 2.0
  precision: auto
data:
  columns: null
  ignore_columns: []
  angle_unit: auto
  time_unit: auto
  length_unit: auto
  knee_sign: auto
  decimal: auto
  encoding: auto
  sheet: null
  person: null
  c3d_scale: header
  angles: auto
  markers: null
  cycles:
    normalised: auto
    points: null
    stride_s: null
    legs: auto
    flexion_axis: auto
    columns: null
  channels: auto
  phase_channels: null
  phase_method: adaptive
  rate_hz: null
  max_gap_s: 0.1
  fit_on: null
  unseen_people: 0.0
  on_error: stop
  cache_dir: null
  n_jobs: null
  memory_mb: 4096
  source: files
  manifest: recordings/trials.csv
  root: null
model:
  _target_: gaitsig.models.covnet.CovNet
  linear_filters: 3
  nonlinear_filters: 2
  hidden_size: 4
  dropout: 0.0
  pairs: auto
  lr: 0.003
  schedule: one_cycle
trainer:
  accelerator: auto
  devices: 1
  precision: auto
  max_steps: 20
  max_epochs: null
  gradient_clip_val: 1.0
  enable_progress_bar: true
logger:
  kind: csv
features:
  sets: []
  nonlinear: false
  principal_movements: false
  conditions: null
  events: auto
  n_jobs: null
  cache_dir: null
analysis:
  identification:
    exclude: []
    protocols:
    - k_trials
    - split_70_30
    - day1
    - trial1
    methods:
    - cosine
    draws: 4
    gallery_sizes: null
    max_pairs: 10000000
    ranks:
    - 1
    - 5
    - 10
    scale_distances: true
    svm_c: 1.0
    trees: 500
    wide_above: 200
    feature_curves: []
    false_accept_rate: 0.05
  n_components: auto
  map: classical
  umap: false
  report: false
  question: null
  compare: null
  speed:
    bootstrap_trials:
    - 4
    - 5
    - 6
    - 7
    - 8
    bootstrap_repeats: 5
    predict_at: []
  contrasts:
    by: null
    pairs: []
    covariates: null
    changes: null
  groups:
    covariates: null
change:
  reference: null
  alpha: 0.05
  same_day: false
