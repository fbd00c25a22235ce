"""Running records: the planned and actual times of past days. Start at `observations`.

A file becomes a `table` of cells, whose `columns` are known by the `formats`. Its rows become `events`, those are
joined into `runs`, and `distrust` takes out what cannot be believed.
"""
