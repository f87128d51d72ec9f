# @package _global_
# Sets that are not in the paper.
defaults:
  - common/table
  - _self_

trials: 3

experiment:
  title: Other data
  heading: Method
  columns:
    Digits, 8×8: {run: data=digits}
    ORL: {run: "data=file data.path={folder}/orl.npz"}
    COIL-20: {run: "data=file data.path={folder}/coil20.npz"}
    USPS: {run: "data=file data.path={folder}/usps.npz"}
    Yale B: {run: "input={folder}/suite/yale_b.npz image_shape=[42,48]"}
    Synthetic 5,000, noise 0.05: {run: data.n_samples=5000 data.noise=0.05}
  rows:
    KrSSC: {run: method=krssc}
    KrLRR: {run: method=krlrr}
    KrTRR: {run: method=krtrr}
    KrNVR3: {run: method=krnvr3}
