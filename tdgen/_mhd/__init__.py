"""Ideal MHD with gravity in three dimensions, on any grid of stacked layers.

A `Solver` is told its problem: a `grid`, a `corona`, a potential field, the `boundaries`, γ and the
cap on the Alfvén speed. It takes one `state` to a later one, by the `scheme`. Lengths are in solar
radii, times in seconds and fields in gauss, and μ₀ = 1 sets the other units.
"""
