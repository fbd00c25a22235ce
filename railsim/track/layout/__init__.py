"""A journey as the steps that a train makes. Start at `laying_out`, which makes an `itinerary` of `steps`.

`step_holds` says what each takes and gives up, and `least_times` how soon it can follow the last. `forks`, `slowings`
and `couplings` are for free platforms, works and links.
"""
