"""What kernels are made of: lanes, elementary functions, random numbers and the cache."""
