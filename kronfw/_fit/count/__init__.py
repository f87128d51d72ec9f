"""Finds the number of clusters. Start at choice.py."""
