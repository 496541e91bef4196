"""Programmes that are solved again and again, with few numbers changed."""
