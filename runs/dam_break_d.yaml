# The paper's dam break D: with shear, dispersion and rotation.
# These are the paper's settings, which are coarse. For an accurate run, add -accuracy 1e-6.
kappa: 1
mu: 1
omega: 73e-6
xmin: -8
xmax: 8
nx: 160
t_end: 1
dt: 1/256
rho0: 1 + tanh(x + 1) - tanh(x - 1)
