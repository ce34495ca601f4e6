"""A model of your own: V1 finds oriented lines, V2 groups them with bipoles, and its feedback lifts a faint
stretch of a contour. Usage: two_areas.py [auto|cpu|cuda]
"""

import sys
from typing import Any

import numpy as np

import bipole

y, x = np.mgrid[-4:5, -4:5]
angle = np.arange(4)[:, None, None] * np.pi / 4
kernels = 0.1 * np.exp(-(x * x + y * y) / 8) * np.cos(1.5 * (x * np.sin(angle) + y * np.cos(angle)))

circuit = bipole.Circuit()
v1 = circuit.area("v1", circuit.correlate(circuit.input(), kernels), feedback="v2", gain=50)
circuit.area("v2", circuit.bipole(circuit.subsample(v1, 2), along=4, across=0.7, offset=5))

# A horizontal line whose middle is faint.
image = np.zeros((64, 64))
image[32, 8:57] = 1
image[32, 26:39] = 0.1

backend: Any = sys.argv[1] if len(sys.argv) > 1 else "auto"
model = bipole.Model(circuit, shape=(64, 64), backend=backend)
model.step(image)
model.iterate(5)
print(f"V1 on the faint stretch, with feedback: {model.read('v1')[0, 32, 32]:g}")
model.set({"link.v2_to_v1": 0})
model.iterate(1)
print(f"with the link cut: {model.read('v1')[0, 32, 32]:g}")
