"""``-m``: a job for each combination of values, and the table that compares them."""
