"""From a recording to checked, evenly sampled strides with a gait phase."""
