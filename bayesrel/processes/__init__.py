"""What is modelled, each with its likelihood, simulator and kernels."""
