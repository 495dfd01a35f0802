"""The outline: a coarse model of many trains at once, whose choices are whole trips."""
