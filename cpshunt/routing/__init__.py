"""The route catalogue of a yard."""
