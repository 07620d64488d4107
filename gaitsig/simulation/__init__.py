"""Synthetic walkers with known ground truth. Never evidence about people."""
