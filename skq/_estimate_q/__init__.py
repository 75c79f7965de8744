"""`estimate_q` and its relatives, with the checks of the model and the errors under dependence."""
