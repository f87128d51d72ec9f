"""Hydra configs: the defaults, the methods and the experiments."""
