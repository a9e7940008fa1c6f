"""How far an RLC filter is from a Butterworth low-pass at 5 kHz, by ngspice.

Usage: python3 simulate.py upper|lower X1 X2 Y1 Y2 Y3

x is the nominal R in 100 Ω and C in 10 nF. L is 10 mH. y is the deviation of R, L and C, each as a
share of its tolerance. The upper level minimises the error, and the lower level maximises it.
"""

import subprocess
import sys
from pathlib import Path

TOLERANCE, CORNER = 0.05, 5000

level, x1, x2, *y = sys.argv[1], *map(float, sys.argv[2:])
nominal = {"resistance": 100 * x1, "inductance": 0.01, "capacitance": 1e-8 * x2}
with Path("values.inc").open("w") as file:
    for (name, value), deviation in zip(nominal.items(), y):
        print(f".param {name}={value * (1 + TOLERANCE * deviation)!r}", file=file)

subprocess.run(["ngspice", "-b", "filter.cir"], stdout=subprocess.DEVNULL, check=True)

with Path("gain.txt").open() as file:
    rows = [[float(word) for word in line.split()] for line in file]
error = sum((gain - (1 + (hertz / CORNER) ** 4) ** -0.5) ** 2 for hertz, gain in rows)
print(error if level == "upper" else -error)
