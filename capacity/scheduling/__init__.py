"""Timetables by integer programming. One formulation, read off the occupancy model, serves every optimiser."""
