"""Views for a terminal. The only package that imports rich."""
