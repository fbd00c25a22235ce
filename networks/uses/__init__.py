"""Which command uses which input, so that none is dropped without a word. Start at `commands`.

`inputs` finds what a study states, and `unused` words the warning.
"""
