"""Many paths and many runs."""
