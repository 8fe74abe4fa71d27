# A Camassa-Holm peakon: with rho = 0 the system is that equation. Its corner limits the accuracy at every order.
xmin: -20
xmax: 20
nx: 4000
t_end: 10
dt: 1/200
u0: cosh(abs(x) - 20)/cosh(20)  # exp(-abs(x)), made periodic
rho0: 0
u_exact: cosh(mod(x - t, 40) - 20)/cosh(20)
