"""Reads named arrays of any format: matrices, stacks of images and cubes."""
