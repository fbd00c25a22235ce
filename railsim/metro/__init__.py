"""A metro line under incidents. Speed depends on the gap ahead, so it steps in time."""
