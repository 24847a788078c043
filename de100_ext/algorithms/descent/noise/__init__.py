"""How exact a descent's functions are, and what follows from that. All three methods use it.

`table.py` estimates the noise from points on a line, and `levels.py` keeps that up to date. While
there is any beyond rounding, `intervals.py` sets the length of each difference, `tilt.py` may set
its direction, and `trust.py` takes steps whose gain the values can no longer show.
"""
