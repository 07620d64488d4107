"""The commands, and the steps they share. The only package that knows Hydra."""
