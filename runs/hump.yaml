# A hump of water, released from rest. This is the tutorial's first run.
omega: 0.1
xmin: -40
xmax: 40
nx: 1600
t_end: 20
dt: 0.025
u0: 0
rho0: 1 + 0.3*exp(-x^2/4)
