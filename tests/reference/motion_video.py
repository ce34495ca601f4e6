"""The motion model for natural video, whole and in float64. docs/models/motion.md describes it.

`p` is the model's parameters as a dict. A point or a velocity is a complex number x + iy, and so is an edge.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage


def decay(d):
    return (1 + np.minimum(d, 200) / 8) ** -8


def within(squared, limit):
    return 1 / (1 + np.minimum(squared / limit, 30) ** 4)


def dot(a, b):
    return (a * b.conj()).real


def at(plane, y, x):
    return plane[..., np.clip(y, 0, plane.shape[-2] - 1), np.clip(x, 0, plane.shape[-1] - 1)]


def moved(plane, dx, dy):
    y, x = np.indices(plane.shape[-2:])
    return at(plane, y + dy, x + dx)


def places(shape):
    y, x = np.indices(shape)
    return x + 1j * y


def bilinear(plane, points):
    x, y = np.floor(points.real).astype(int), np.floor(points.imag).astype(int)
    a, b = points.real - x, points.imag - y
    upper, lower = ((1 - a) * at(plane, row, x) + a * at(plane, row, x + 1) for row in (y, y + 1))
    return (1 - b) * upper + b * lower


def holding(plane, points, size):
    """The cell that holds each point, on a grid `size` times as coarse."""
    return at(plane, *(np.floor((part + 0.5) / size).astype(int) for part in (points.imag, points.real)))


def gaussian(sigma, cut):
    k = np.arange(-int(cut * sigma + 0.5), int(cut * sigma + 0.5) + 1)
    weights = np.exp(-0.5 * (k / sigma) ** 2)
    return k, weights / weights.sum()


def filtered(image, along_x, along_y):
    return ndimage.correlate1d(ndimage.correlate1d(image, along_x, 1, mode="nearest"), along_y, 0, mode="nearest")


def blur(image, sigma):
    return filtered(image, gaussian(sigma, 3)[1], gaussian(sigma, 3)[1])


def gradient(image, p):
    k, smooth = gaussian(p["sigma_edge"], 4)
    slope = smooth * k / p["sigma_edge"] ** 2
    return filtered(image, slope, smooth) + 1j * filtered(image, smooth, slope)


def whole_sites(size):
    return max(4, size + size % 2)


def halve(image, p):
    y, x = 2 * np.indices([whole_sites(-(-side // 2)) for side in image.shape])
    smooth = blur(image, p["sigma_shrink"])
    return sum(at(smooth, y + dy, x + dx) for dy in (0, 1) for dx in (0, 1)) / 4


def packed(edges):
    """An edge's x is stored in steps of 1/320."""
    return np.floor(edges.real * 320 + 0.5) / 320 + 1j * edges.imag


def site_means(pixels):
    return (pixels[::2, ::2] + pixels[::2, 1::2] + pixels[1::2, ::2] + pixels[1::2, 1::2]) / 4


def site_pixels(sites):
    return sites.repeat(2, 0).repeat(2, 1)


def beside(pixels, dx, dy):
    """Beyond the frame, the last whole site repeats."""
    y, x = np.indices(pixels.shape) + np.array([dy, dx])[:, None, None]
    height, width = pixels.shape
    return pixels[2 * np.clip(y // 2, 0, height // 2 - 1) + y % 2, 2 * np.clip(x // 2, 0, width // 2 - 1) + x % 2]


@dataclass
class Level:
    cell: int  # input pixels in one of the level's
    edges: np.ndarray
    grey: np.ndarray
    search: np.ndarray
    radius: int


def pyramid(image, p):
    for _ in range(p["finest"]):
        image = halve(image, p)
    image = at(image, *np.indices([whole_sites(side) for side in image.shape]))
    levels, coarsest = [], False
    while not coarsest:
        cell, grey = 2 ** (p["finest"] + len(levels)), site_means(image)
        coarsest = bool(levels) and min(grey.shape) < 2 * p["coarsest_sites"]
        searches = coarsest or 2 * cell >= 2 ** p["search_level"]
        slope = gradient(image, p)
        edges = slope / np.sqrt(p["eps_contrast"] ** 2 + blur(abs(slope) ** 2, p["sigma_norm"]))
        edges = packed(np.clip(edges.real, -2.9, 2.9) + 1j * np.clip(edges.imag, -2.9, 2.9))
        image = halve(image, p)
        half = image[: grey.shape[0], : grey.shape[1]]
        slope = gradient(half, p)
        slope /= p["eps_contrast"] + blur(abs(slope), p["sigma_norm"])
        features = np.array([slope.real, slope.imag, p["search_grey"] * half])
        radius = min(p["search_radius"], -(-min(grey.shape) // 3)) if searches else 0
        levels.append(Level(cell, edges, grey, features, radius))
    return levels


def goal(velocity):
    """Where each site's first pixel goes, and whether it stays in the frame."""
    wanted = 2 * places(velocity.shape) + velocity
    height, width = velocity.shape
    pixel = np.clip(wanted.real, 0, 2 * width - 2) + 1j * np.clip(wanted.imag, 0, 2 * height - 2)
    return pixel, (abs((wanted - pixel).real) < 0.5) & (abs((wanted - pixel).imag) < 0.5)


def warp(edges, velocity):
    return bilinear(edges, site_pixels(goal(velocity)[0] - 2 * places(velocity.shape)) + places(edges.shape))


def pool(values, grey, octaves, grey_step, velocity=None, velocity_step=1):
    y, x = np.indices(grey.shape)
    velocity = np.zeros(grey.shape, complex) if velocity is None else velocity
    for dx, dy in (step for octave in range(octaves) for step in ((2**octave, 0), (0, 2**octave))):
        total, weights = values, 1
        for sx, sy in (dx, dy), (-dx, -dy):
            jump = velocity - moved(velocity, sx, sy)
            steps = abs(grey - moved(grey, sx, sy)) / grey_step + (abs(jump.real) + abs(jump.imag)) / velocity_step
            weight = decay(steps) * (moved(x, sx, sy) == x + sx) * (moved(y, sx, sy) == y + sy)
            total, weights = total + weight * moved(values, sx, sy), weights + weight
        values = total / weights
    return values


def median(velocity):
    def of(plane):
        return ndimage.median_filter(ndimage.median_filter(plane, (1, 5), mode="nearest"), (5, 1), mode="nearest")

    return of(velocity.real) + 1j * of(velocity.imag)


def search(first, second, p):
    y, x = np.indices(first.grey.shape)
    reach = range(-first.radius, first.radius + 1)
    shifts = [(dx, dy) for dy in reach for dx in reach]
    costs = [
        p["search_penalty"] * (abs(dx) + abs(dy))
        + sum(
            abs(at(first.search, y + j, x + i) - at(second.search, y + j + dy, x + i + dx)).sum(0)
            for j in range(-2, 3)
            for i in (-2, 0, 2)
        )
        for dx, dy in shifts
    ]
    return np.array([2 * complex(*shift) for shift in shifts])[np.argmin(costs, 0)]


def mismatch(first, second, velocity, p):
    pixel, inside = goal(velocity)
    of_grey = p["grey_weight"] * abs(bilinear(second.grey, pixel / 2) - first.grey)
    return np.where(inside, of_grey + site_means(abs(first.edges - warp(second.edges, velocity)) ** 2), p["outside"])


def compete(first, second, velocity, reaches, predicted, attended, p):
    offers = [search(first, second, p)] if first.radius else []
    wanted = [np.full(velocity.shape, attended / first.cell)] if attended is not None else []
    for reach in map(int, reaches):
        around = [moved(velocity, *step) for step in ((reach, 0), (-reach, 0), (0, reach), (0, -reach))]
        expected = [np.where(predicted[1] > 0.05, predicted[0], velocity)] if predicted else []
        candidates = np.array([velocity, *around, *offers, *expected, *wanted])
        matched = np.where(abs(candidates - velocity) > p["alike"], candidates, velocity)
        v1 = decay(p["sharpness"] * np.array([mismatch(first, second, each, p) for each in matched]))
        if predicted:
            nearness = decay(abs(candidates - predicted[0]) ** 2 / p["feedback_width"] ** 2)
            v1 *= 1 + p["feedback_gain"] * p["link.mt_to_v1"] * predicted[1] * nearness
        if attended is not None:
            nearness = decay(abs(candidates * first.cell - attended) ** 2 / p["attention_width"] ** 2)
            v1 *= 1 + p["attention_gain"] * nearness
        mt = pool((v1 / (1e-12 + v1.sum(0))) ** 2, first.grey, p["match_octaves"], p["match_gate"])
        mt[0] *= p["loyalty"]
        velocity = median(np.take_along_axis(candidates, mt.argmax(0)[None], 0)[0])
    return velocity


def paraboloids(first, second, velocity, exposure, p):
    pixel, inside = goal(velocity)
    sampled = site_pixels(pixel - 2 * places(velocity.shape))
    warped = packed(warp(second.edges, velocity))
    mean, error = (first.edges + warped) / 2, first.edges - warped
    jx, jy = (beside(mean, 1, 0) - beside(mean, -1, 0)) / 2, (beside(mean, 0, 1) - beside(mean, 0, -1)) / 2
    target = error + jx * sampled.real + jy * sampled.imag
    sums = [inside * site_means(dot(a, b)) for a, b in ((jx, jx), (jx, jy), (jy, jy), (jx, target), (jy, target))]
    damping = p["damping"] + p["exposure_damping"] * abs(exposure)
    pull = damping, 0, damping, damping * velocity.real, damping * velocity.imag
    weight = np.where(inside, p["match_noise"] / (p["match_noise"] + site_means(abs(error) ** 2)), 1e-3)
    return np.array([*(weight * (a + b) for a, b in zip(sums, pull)), weight])


def vertex(xx, xy, yy, bx, by):
    return (yy * bx - xy * by + 1j * (xx * by - xy * bx)) / (xx * yy - xy * xy)


def refine(first, second, velocity, rounds, octaves, exposure, p):
    """Pooled Lucas-Kanade steps. Returns the velocity, its confidence and its variance."""
    for _ in range(rounds):
        terms = paraboloids(first, second, velocity, exposure, p)
        xx, xy, yy, bx, by, confidence = pool(terms, first.grey, octaves, p["refine_gate"], velocity, p["gate_motion"])
        velocity = median(vertex(xx, xy, yy, bx, by))
    return velocity, confidence, p["variance_gain"] * (1.001 - confidence) ** 2 * (xx + yy) / (xx * yy - xy * xy)


def quality(first, edges, p):
    return p["slow_noise"] / (p["slow_noise"] + site_means(abs(first.edges - edges) ** 2))


def slowest_match(first, second, exposure, p):
    """Short Lucas-Kanade steps from rest."""
    slow = np.zeros(first.grey.shape, complex)
    for _ in range(p["slow_steps"]):
        terms = paraboloids(first, second, slow, exposure, p)
        step = vertex(*(blur(term, p["slow_sigma"]) for term in terms[:5])) - slow
        slow = slow + step * p["slow_step"] / np.maximum(abs(step), p["slow_step"])
    return slow


def prefer_slow(first, second, velocity, slow, exposure, p):
    of_blank, of_slow = quality(first, 0, p), quality(first, warp(second.edges, slow), p)
    of_fast = np.where(goal(velocity)[1], quality(first, warp(second.edges, velocity), p), of_slow)
    gap, gain = abs(velocity - slow), of_slow - of_blank
    is_faster = (abs(velocity) > abs(slow)) & (gap > p["slow_gap"])
    vote = of_slow - of_fast + p["slow_preference"] * np.clip(gap, 1, 3) * gain
    vote += p["exposure_preference"] * abs(exposure) * of_blank
    moving = (gap < p["slow_gap"]) * (abs(slow) > p["slow_gap"]) * np.maximum(gain, 0)
    needed = p["slow_reluctance"] * of_blank**8 * blur(moving, p["vote_sigma"])
    return np.where(is_faster & (blur(vote * is_faster * goal(slow)[1], p["vote_sigma"]) > needed), slow, velocity)


def exposure_change(first, second, p):
    """Nearly the median change of grey value, as a share; less if few sites agree with it."""
    changes, estimate = (second.grey - first.grey) / (abs(first.grey) + 0.05), 0
    for longest in 1, 0.05, 0.02:
        estimate += np.clip(changes - estimate, -longest, longest).mean()
    for _ in range(2):
        estimate *= decay(((changes - estimate) ** 2 / ((p["exposure_agreement"] * estimate) ** 2 + 1e-9)) ** 2).mean()
    return estimate


def exposed(level, change, p):
    search = level.search.copy()
    search[2] += change * (search[2] + 0.05 * p["search_grey"])
    return replace(level, grey=level.grey + change * (level.grey + 0.05), search=search)


def confidence_of(state, first, second, p):
    energy = blur(site_means(abs(first.edges) ** 2 + abs(second.edges) ** 2) / 2, p["confidence_sigma"])
    deviation = abs(state[0] - blur(state[0], p["confidence_sigma"]))
    return state[1] * energy / (energy + p["confidence_energy"]) / (1 + deviation / p["confidence_deviation"])


def visibility(velocity, backward, size, p):
    pixel, inside = goal(velocity)
    limit = (size * p["occlusion_tolerance"]) ** 2 + (p["occlusion_share"] * abs(velocity)) ** 2
    return np.where(inside, within(abs(velocity + size * holding(backward, pixel / 2, size)) ** 2, limit), p["leaving"])


def fill_hidden(level, velocity, backward, size, p):
    seen = visibility(velocity, backward, size, p)
    total, weight = pool(np.array([seen * velocity, seen]), level.grey, p["fill_octaves"], p["fill_gate"])
    own = np.minimum(1, 2 * seen)
    return own * velocity + (1 - own) * total / weight


def replace_poor(first, second, velocity, opposite, exposure, p):
    confidence = refine(first, second, velocity, 1, p["match_octaves"], exposure, p)[1]
    worth = 1e-9 + (visibility(velocity, opposite, 1, p | {"leaving": 1}) * confidence**2) ** 2
    guide = np.log(p["poor_floor"] + np.maximum(first.grey, 0))
    total, weight = pool(np.array([worth * velocity, worth]), guide, p["poor_octaves"], p["poor_gate"])
    change = total / weight - velocity
    gap = abs(change) ** 2
    return velocity + change * gap / (gap + p["poor_gap"] ** 2) / (1 + (worth / p["poor_match"]) ** 2)


def predict(state, backward, shape, depth, p):
    """MT's velocity, confidence and variance, `depth` levels up. With `backward`, they move into the new frame."""
    here, size = places(shape), 2.0**-depth
    back = 0 if backward is None else 2 * size * holding(backward, here, 2 * size)
    velocity, confidence, variance = (holding(plane, here + back / 2, size) for plane in state)
    carried = 1 if backward is None else within(abs(size * velocity + back) ** 2, p["feedback_tolerance"] ** 2)
    return size * velocity, carried * confidence, variance


def inherit(coarse, shape):
    return np.zeros(shape, complex) if coarse is None else 2 * bilinear(coarse, places(shape) / 2 - 0.25 - 0.25j)


def loop(earlier, later, state, last_backward, exposures, p):
    """One pass from coarse to fine, with a change of exposure for each level.

    Returns MT's state, and the backward flow on the second level.
    """
    attended = complex(*p["attend"]) if p["attend"] else None
    forward = backward = None
    for depth in reversed(range(len(earlier))):
        first, second, shape = earlier[depth], later[depth], earlier[depth].grey.shape
        reaches = p[("fine_reaches", "middle_reaches", "reaches")[min(depth, 2)]]
        predicted = predict(state, last_backward, shape, depth, p) if state and depth < p["feedback_levels"] else None
        forward = compete(first, second, inherit(forward, shape), reaches, predicted, attended, p)
        exposure = exposures[depth]
        slow = slowest_match(first, second, exposure, p) if first.cell > 1 and p["slow_steps"] else None
        if depth == 0:
            forward = forward if slow is None else prefer_slow(first, second, forward, slow, exposure, p)
            break
        backward = compete(second, first, inherit(backward, shape), reaches, None, attended and -attended, p)
        forward = refine(first, second, forward, p["refinements"], p["refine_octaves"], exposure, p)[0]
        backward = refine(second, first, backward, p["refinements"], p["refine_octaves"], exposure, p)[0]
        if slow is not None:
            forward = prefer_slow(first, second, forward, slow, exposure, p)
            backward = prefer_slow(second, first, backward, -slow, exposure, p)
        forward = fill_hidden(first, forward, backward, 1, p)
        backward = fill_hidden(second, backward, forward, 1, p)
        if p["poor_match"] and depth == max(1, sum(level.grey.size >= p["poor_sites"] for level in earlier) - 1):
            forward = replace_poor(first, second, forward, backward, exposure, p)
            backward = replace_poor(second, first, backward, forward, exposure, p)
    forward = fill_hidden(first, forward, backward, 2, p)
    rounds, octaves = p["fine_refinements"], p["fine_octaves"]
    forward, confidence, variance = refine(first, second, forward, rounds, octaves, exposure, p)
    confidence = confidence * visibility(forward, backward, 2, p)
    if last_backward is None or not state:
        return (forward, confidence, variance), backward
    surprise = predicted[0] - forward
    spread = variance + predicted[2] + p["drift"] ** 2 + (p["relative_drift"] * abs(forward)) ** 2
    share = within(abs(surprise) ** 2, p["feedback_gate"] * spread) * predicted[1] / (predicted[1] + 0.02)
    share *= variance / spread
    return (forward + share * surprise, confidence, variance * (1 - share)), backward


def run(frames, p):
    """`mt`, `flow` and `confidence` for the last pair of frames."""
    pyramids = [pyramid(np.asarray(frame, float), p) for frame in frames]
    state = backward = None
    for earlier, later in zip(pyramids, pyramids[1:]):
        judged = max(1, sum(level.grey.size >= 200 for level in earlier) - 1)
        change = exposure_change(earlier[judged], later[judged], p) if p["matches_exposure"] else 0
        earlier = [exposed(level, change, p) for level in earlier[:judged]] + earlier[judged:]
        for number in range(p["iterations"]):
            # The change is found on the first loop's way down.
            exposures = [change * (number > 0 or depth < judged) for depth in range(len(earlier))]
            memory = state if p["feedback"] else None, None if number else backward
            state, backward = loop(earlier, later, *memory, exposures, p)
    cell = 2 ** p["finest"]
    pixels = (places(frames[0].shape) + 0.5 + 0.5j) / (2 * cell) - 0.5 - 0.5j
    flow = cell * bilinear(state[0], pixels)
    return {
        "mt": np.array([state[0].real, state[0].imag, *state[1:]]),
        "flow": np.stack([flow.real, flow.imag], -1),
        "confidence": bilinear(confidence_of(state, earlier[0], later[0], p), pixels),
    }
