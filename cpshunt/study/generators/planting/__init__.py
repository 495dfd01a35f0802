"""Planted nights: a plan is drawn by simulation, and the timetable is read off it."""
