"""The SimPy simulation. Start at `simulator`, the train process.

`compiled_day` runs the same day without SimPy, from an `agenda`.
"""
