"""Reads a table of any format: types its columns, and gives each its role."""
