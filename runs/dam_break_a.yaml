# The paper's dam break A: a narrow dam, without rotation.
# These are the paper's settings. They are coarse, so the run warns of its error.
# For an accurate run, add -accuracy 1e-4.
xmin: -6
xmax: 6
nx: 60
t_end: 20
dt: 1/256
rho0: 1 + tanh(x + 0.1) - tanh(x - 0.1)
