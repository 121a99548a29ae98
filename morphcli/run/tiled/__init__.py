"""Runs a plan tile by tile, on a page or a volume that is larger than memory.

`computing` makes one tile of one step, `passes` goes over all tiles as often as the steps need, and
`output` hands the results on.
"""
