"""Exact answers. Nothing here simulates."""
