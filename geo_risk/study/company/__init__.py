"""This package sums up the repairs and the lost revenue of one route, or of a whole company.

`earthquakes` samples both in the same earthquakes, with the days closed that `draws` gives, and
`ranks` holds those samples to the curves that the routes already have. `scenarios` does the same
for a named earthquake. `table` reads both by return period, with the range of `model_error`.
"""
