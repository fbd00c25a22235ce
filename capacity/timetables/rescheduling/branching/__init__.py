"""Branch and bound on conflicts, compiled. It gives the bound, and drafts of better timetables. Start at `branching`.

Every train runs as early as it can. Where two then clash, one or the other goes first, and each way is a branch.
`times` keeps the earliest times, `conflicts` finds what is wrong with them, `remedies` says what could be done, and
`tree` searches. `replanning` uses a narrow tree to improve a draft. They work on `drafts` and `holds`, which `row`
makes from the duties, with `visits` and `instants`.
"""
