# 64 solitary waves, with the scheme, grid and step that reach an error of 1e-6 in u soonest.
# This is a workload for timing, so it saves few frames. Draw it with --kind profiles.
kappa: 0.5
mu: 0.5
omega: 0.05
xmin: 0
xmax: 6400
nx: 28672
t_end: 80
dt: 80/160
scheme: explicit
order_x: 12
order_t: 8
u0: solitary_u(mod(x, 100) - 50, 1.25)
rho0: solitary_rho(mod(x, 100) - 50, 1.25)
u_exact: solitary_u(mod(x - 1.25*t, 100) - 50, 1.25)
save_every: 8
series_every: 8
