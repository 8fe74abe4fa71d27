# The paper's dam break E: with dispersion and rotation, for a long time.
# These are the paper's settings. They are coarse, so the run warns of its error.
# For an accurate run, add -accuracy 1e-4 -t_end 4. Later the fronts become ever steeper, and need far finer grids.
mu: 1
omega: 73e-6
xmin: -12*pi
xmax: 12*pi
nx: 1206
t_end: 50
dt: 1/20
rho0: 1 + tanh(x + 1) - tanh(x - 1)
