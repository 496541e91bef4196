"""Daily offers and operation: compiled kernels and exact programmes."""
