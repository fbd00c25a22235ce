"""Altair charts. Names from the input travel only as data, never inside an expression."""
