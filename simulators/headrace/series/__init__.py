"""Data files, units and the calendar."""
