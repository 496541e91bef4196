"""The variables and rules of each kind of thing on a bus."""
