"""Scenarios and work orders as CSV files and workbooks."""
