"""A study's delays: `simulating` them, their `calibration` on running records, and their `validation` against those.

`records` lines a file up with a study, once `naming` has matched its trains, and `baseline` is the rival forecast.
A fit starts in `fitting`: it moves the `parameters` of all `places` along their `slopes`, to cut the `misfit` of its
`targets`, while `pooling` holds them in.
"""
