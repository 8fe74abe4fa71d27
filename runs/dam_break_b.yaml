# The paper's dam break B: a wide dam, without rotation.
# These are the paper's settings. They are coarse, so the run warns of its error.
# For an accurate run, add -accuracy 1e-4.
xmin: -12*pi
xmax: 12*pi
nx: 377
t_end: 2
dt: 1/256
rho0: 1 + tanh(x + 4) - tanh(x - 4)
