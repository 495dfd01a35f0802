"""The yard's rules without a solver: what each order holds, and when there is room for it."""
