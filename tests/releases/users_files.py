"""Files as users write them from the manual, for store.py."""

import numpy as np

OWN = '''format = 1
about = "Most of the language, in one model"
loops = 4
outputs = ["v1", "strength", "carried", "masks"]
time = { dt = 0.5, method = "midpoint" }
use.field = { model = "neural-field.toml", set = { iterations = 3 } }

[parameters]
gain = 4.0
tau = { value = 10.0, range = [1, 100], about = "Time constant, in loops" }
"pool.width" = 3.0
way = { value = "soft", choices = ["soft", "hard"] }

[presets]
sharp = { gain = 6.0, "pool.width" = 2.0 }

[axes]
orientation = { size = 4, period = 180 }

[kernels]
measured = { file = "kernel.npy" }
odd = { radius = 3, value = "0.1 * exp(-(x^2 + y^2) / 4) * sin(x * sin(radians(orientation)) + y)" }

[functions]
"limit(a)" = "choose(way, soft=tanh(a), hard=min(a, 1))"

[equations]
start = "v1 = 0.01"
frame = """
drive = abs(correlate(correlate(input, measured), odd)) + 0.001 * noise()
carried = 0.5 * shift(previous(carried), 1, 0) + input + field.rate
"""
loop = """
pooled = resize(blur(shrink(sum(v1, over=orientation), 2), pool.width), like=input)
dv1/dt = (-v1 + limit(drive * (1 + gain * blur(v1, 30, over=orientation))) / (0.2 + pooled)) / tau
strength = max(v1, over=orientation)
masks = input > 0.5
"""
'''
TRIAL = '''format = 1
time = { dt = 1 }
trial = { frame_steps = 20 }
parameters.steps = { value = 80, whole = true }

[equations]
loop = """
dv1/dt = (input - v1) / 30
evidence = probe(v1, 4, 4, 3) - 0.4
"""

[decision]
steps = 200
samples = 20
after = """
total = total + (abs(total) < 10) * (evidence + noise())
time = time + (abs(total) < 10)
"""

[outputs]
v1 = "v1"
evidence = "history(evidence)"
choice = "total > 0"
time = "time"
'''
SEEN = 'format = 1\noutputs = ["seen"]\nparameters.gain = 1.0\nequations.loop = "seen = gain * input"\n'
TASK = """format = 1
model = "models/seen.toml"
stimuli = "table.csv"
level = "step"
pixel_noise = 0.05
observer_noise = 0.1
bound = 0.8
urgency = 0.05
step_ms = 10
delay_ms = 200

[evidence]
right = "sum(seen * (x >= 4), over=space) / 32 - 0.5"
left = "sum(seen * (x < 4), over=space) / 32 - 0.5"
"""


def write_users_files(folder, bipole):
    for name, text in {"models/own": OWN, "models/trial": TRIAL, "models/seen": SEEN, "task": TASK}.items():
        (folder / f"{name}.toml").write_text(text)
    np.save(folder / "models/kernel.npy", np.outer([1, 2, 1], [1, 3, 1]) / 20)

    circuit = bipole.Circuit()
    v1 = circuit.area("v1", circuit.input() - circuit.gaussian(circuit.input(), 2), sigma_off=3)
    trace = circuit.state("trace", like=v1)
    circuit.set_rate(trace, 0.3 * (v1 - trace))
    circuit.save(folder / "models/circuit.toml")

    (folder / "clips").mkdir()
    table, subject = ["file,answer,step"], ["step,correct,rt"]
    random = np.random.default_rng(0)
    for step in 0.02, 0.06, 0.2:
        for answer, sign in ("right", 1), ("left", -1):
            halves = 127.5 + sign * 127.5 * step * np.sign(np.arange(8) - 3.5)
            np.save(folder / f"clips/{answer}-{step}.npy", np.broadcast_to(halves.round().astype("u1"), (20, 8, 8)))
            table.append(f"clips/{answer}-{step}.npy,{answer},{step}")
        for _ in range(30):
            subject.append(
                f"{step},{int(random.random() < 0.6 + 1.9 * step)},{random.normal(380 - 300 * step, 30):.0f}"
            )
    (folder / "table.csv").write_text("\n".join(table) + "\n")
    (folder / "subject.csv").write_text("\n".join(subject) + "\n")
