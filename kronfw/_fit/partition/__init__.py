"""Step 6 of Algorithm 1: from eigenvectors to labels. Start at labels.py."""
