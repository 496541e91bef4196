"""What an offer knows: forecasts of prices, wind and sun, and scenarios around them."""
