"""Model selection: one linear score chooses the view, the partition and the count."""
