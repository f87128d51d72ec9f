# @package _global_
# The features, the view and the refinement are chosen from the data.
