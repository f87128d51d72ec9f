# @package _global_
# The related methods, in blocks where their regularizer allows it.
defaults:
  - common/table
  - _self_

trials: 3

experiment:
  title: Related methods
  heading: Method
  columns:
    ORL: {run: "data=file data.path={folder}/orl.npz"}
    COIL-20: {run: "data=file data.path={folder}/coil20.npz"}
    PIE, 5 people: {run: "data=pie data.path={folder}/pie.npz data.n_classes=5"}
  rows:
    CASS: {run: method=cass solver=blockwise}
    NNLRS: {run: method=nnlrs solver=blockwise}
    SMR: {run: method=smr solver=blockwise}
    BDR: {run: method=bdr}
    FSC: {run: method=fsc solver=blockwise}
    LS3C: {run: method=ls3c solver=blockwise}
