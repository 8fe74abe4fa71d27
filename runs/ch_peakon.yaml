# A Camassa-Holm peakon: with rho = 0 the system is that equation. Its corner limits the accuracy at every order.
xmin: -20
xmax: 20
nx: 4000
t_end: 10
dt: 1/200
u0: exp(-abs(x))
rho0: 0
u_exact: exp(-abs(mod(x - t + 20, 40) - 20))
