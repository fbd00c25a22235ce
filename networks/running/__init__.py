"""How fast a train can cover its path. Start at `running_times`.

`segments` is the track as a train meets it, and `under_the_train` the gradient that a long one feels. `traction` is
the forces on it, and `curves` its speed along one section. `legs` joins those into a path, for any choice of stops.
`known_times` take the place of all that where the limits allow, and assumed ones move with `changed_limits`.
"""
