"""A stand-in for a simulator that you cannot change: python predators.py BIRTH LOSS GAIN DEATH.

It prints the numbers of prey and predators for each of 30 months, with four digits. Like many such
programs, it crashes on some inputs and hangs on a few.
"""

import random
import sys
import time

birth, loss, gain, death = map(float, sys.argv[1:])
fate = random.Random(" ".join(sys.argv[1:])).random()
if fate < 0.04:
    sys.exit("the solver did not converge")
if fate < 0.05:
    time.sleep(600)

prey, predators, step = 10.0, 5.0, 0.01
for _ in range(30):
    for _ in range(50):
        prey += step * prey * (birth - loss * predators)
        predators += step * predators * (gain * prey - death)
    print(f"{prey:.4g} {predators:.4g}")
