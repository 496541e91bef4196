"""Release policies, water values and maintenance."""
