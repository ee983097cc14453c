"""Figures, tables and experiments: all the matplotlib and ipywidgets code."""
