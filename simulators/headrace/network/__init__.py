"""A virtual power plant on a microgrid whose lines can fail."""
