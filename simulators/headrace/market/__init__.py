"""Settlement and risk measures."""
