"""From the graph to the labels."""
