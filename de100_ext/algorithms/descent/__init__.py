"""Descents on finite differences, for the searchers `descent` and `hop` of `auto`, and `polish`.

`state.py` has what one descent holds, and `loop.py` takes it from start to end. An iteration takes
`differences.py`, and then tries the steps of a method. `interface.py` says what a method must do,
and `methods.py` chooses among the three: BFGS, SQP and Levenberg-Marquardt. `noise/` finds out how
exact the functions are, and `stalls.py` says what follows an iteration that has brought little.
"""
