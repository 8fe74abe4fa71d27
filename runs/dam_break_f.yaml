# The paper's dam break F: on a large domain, for a long time.
# These are the paper's settings. They are coarse, so the run warns of its error.
# For an accurate run, add -accuracy 1e-4. For a smooth picture in space and time, add -save_every 0.5.
kappa: 1
mu: 1
omega: 73e-6
xmin: -100
xmax: 100
nx: 2000
t_end: 1000
dt: 1/50
rho0: 1 + tanh(x + 1) - tanh(x - 1)
