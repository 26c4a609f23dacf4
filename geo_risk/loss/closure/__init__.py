"""This package computes how long a line is closed.

`models` turns damage into days closed, and `scatter` spreads those days about their median. The
answer is one of the `curves`. `annual` applies a model to all the ruptures that reach a route, and
`sections` sums it between stations. `reopening` shares out a line's days among its sections.
"""
