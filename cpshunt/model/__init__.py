"""The CP-SAT model: a situation, a draft and a scope go in, and a new draft comes out."""
