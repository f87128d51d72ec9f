"""The record of a run: what goes to MLflow, and how it gets there."""
