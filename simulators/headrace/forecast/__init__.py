"""Futures drawn from the record, and the forecasts that offers rest on."""
