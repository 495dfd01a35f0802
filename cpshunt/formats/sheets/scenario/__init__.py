"""The sheets of a scenario: lists, trains and settings, and a workbook to fill in."""
