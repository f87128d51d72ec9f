"""What is said about a result: scores and pictures."""
