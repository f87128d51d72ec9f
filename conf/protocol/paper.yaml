# @package _global_
# The field's usual experiment. A method's own parts, and the user's keys, still win.
defaults:
  - override /features: normalized
  - override /affinity: plain
  - override /partition: kmeans

view: plain
refine: false
