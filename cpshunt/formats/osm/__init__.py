"""Derives a yard from an OpenStreetMap extract. `importer.import_yard` runs the steps in order."""
