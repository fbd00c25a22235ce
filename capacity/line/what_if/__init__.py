"""How the headroom moves when the line is changed.

`remedies` says what to build, and `guesses` and `curves` vary the inputs. `stakes` ranks an import's assumed values.
`during_works` measures the line as its closures leave it.
"""
