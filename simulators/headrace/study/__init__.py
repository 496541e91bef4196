"""The study file: its schema, loading and overrides."""
