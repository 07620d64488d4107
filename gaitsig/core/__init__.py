"""What every other package shares: trials, cohorts, channel names and errors."""
