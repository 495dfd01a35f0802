"""The variables of each train's way from arrival to departure, or constants where it is frozen."""
