# @package _global_
# Elastic-net subspace clustering, solved exactly.
defaults:
  - override /regularizer: elastic_net
  - override /solver: exact

k: 1
