# The workload for scaling studies: the dams of dam_train.yaml, on a grid that resolves them. Its error is under 1e-6.
# It carries the error estimate, as a production run does. Set xmax to any multiple of 20 to change its size.
# It saves only the first and the last frame. Draw it with --kind profiles.
kappa: 1
mu: 1
omega: 73e-6
xmin: 0
xmax: 10000
h: 0.05
t_end: 20
dt: 0.025
scheme: conservative
order_x: 8
order_t: 4
rho0: 1 + tanh(20/pi*sin(pi*x/20) + 1) - tanh(20/pi*sin(pi*x/20) - 1)
estimate: on
save_every: 20
series_every: 2
