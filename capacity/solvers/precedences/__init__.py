"""A compiled search for programs that only order times. Start at `solving`.

It starts from a sketch of the times and looks only at the rules that those break, so its work grows with the conflicts
that it meets and hardly with the size of the program. It learns from each dead end, and so can prove that there is no
solution. This is DPLL(T) for difference constraints, with lazy decisions.

`table` states precedences in bulk, and `problem` puts a program in arrays. `choices` keeps the decisions and what was
learnt, `timing` the times, and `rules` what ties the two together. `pools` and `blends` add a rule where the times
break one of theirs. `search` joins them all.
"""
