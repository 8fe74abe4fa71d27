# Dam break F's dam, repeated every 20 units so that waves fill the domain: the workload for benchmarks.
# Its settings are coarse, so the run warns of its error. scaling.yaml is a resolved workload.
# Set xmax to any multiple of 20 to change its size.
kappa: 1
mu: 1
omega: 73e-6
xmin: 0
xmax: 20000
h: 0.1
t_end: 20
dt: 0.02
rho0: 1 + tanh(20/pi*sin(pi*x/20) + 1) - tanh(20/pi*sin(pi*x/20) - 1)
save_every: 20
series_every: 2
