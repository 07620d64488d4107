"""Nonlinear measures of time series."""
