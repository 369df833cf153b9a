"""The kinds of observation, one to a module, found by its name.

A module's ``predict(structure, now, summed)`` gives a stack's values, (n, Y, B). ``summed`` is the
fish of each one's series, per unit of F or of catchability, times its ``to_bins``.
"""
