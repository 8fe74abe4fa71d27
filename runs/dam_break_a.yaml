# The paper's dam break A: a narrow dam, without rotation
xmin: -6
xmax: 6
nx: 60
t_end: 20
dt: 1/256
rho0: 1 + tanh(x + 0.1) - tanh(x - 0.1)
