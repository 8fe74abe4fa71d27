# The paper's dam break B: a wide dam, without rotation
xmin: -12*pi
xmax: 12*pi
nx: 377
t_end: 2
dt: 1/256
rho0: 1 + tanh(x + 4) - tanh(x - 4)
