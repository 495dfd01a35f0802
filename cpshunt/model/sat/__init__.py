"""The door to OR-Tools: variables and constraints for CP-SAT, running it, and linear programs."""
