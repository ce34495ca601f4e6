"""The models as a lab would write them in JAX: float32, one compiled function a step, kernels designed once.

Parameters and kernel design come from the NumPy references. Each blur takes the fastest of the forms that
were tried: shifted slices, a matrix product, `lax.conv` and the FFT.
"""
