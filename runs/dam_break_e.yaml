# The paper's dam break E: with dispersion and rotation, for a long time
mu: 1
omega: 73e-6
xmin: -12*pi
xmax: 12*pi
nx: 1206
t_end: 50
dt: 1/20
rho0: 1 + tanh(x + 1) - tanh(x - 1)
