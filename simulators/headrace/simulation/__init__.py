"""The monthly loop over a block of paths."""
