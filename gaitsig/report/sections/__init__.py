"""A module a section of a run's report, with the figures that it shows."""
