# The paper's dam break F: on a large domain, for a long time
kappa: 1
mu: 1
omega: 73e-6
xmin: -100
xmax: 100
nx: 2000
t_end: 1000
dt: 1/50
rho0: 1 + tanh(x + 1) - tanh(x - 1)
