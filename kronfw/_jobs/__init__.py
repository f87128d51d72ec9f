"""One job, from its config to its files and its MLflow run."""
