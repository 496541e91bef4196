"""The reserves that can be sold."""

PRODUCTS = ("spinning", "non_spinning")
SPINNING, NON_SPINNING = 0, 1
RESERVE_PRICES = tuple(f"{product} price" for product in PRODUCTS)
"""Names of their drivers."""
