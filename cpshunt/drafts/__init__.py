"""Translates plans into the model's terms, and back."""
