"""The smile fit as loops for numba, for long histories. Each mirrors a plain function, and is tested against it."""
