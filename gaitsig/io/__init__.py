"""Files in and out: a reader a format, cohorts, the cache and the run folder."""
