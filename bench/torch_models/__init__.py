"""The models as a lab would write them in PyTorch: float32, with `torch.compile` and, on a GPU, its CUDA graphs."""
