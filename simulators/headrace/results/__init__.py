"""Storing, summarising and drawing results. Nothing here simulates."""
