"""The cache of compiled kernels. `smtorch.parallel.kernel` is the way in."""
