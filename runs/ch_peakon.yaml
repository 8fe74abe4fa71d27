# A peakon of the Camassa-Holm equation, which is the system with rho = 0.
# No grid resolves its corner, so the run warns of its error. For an accurate run, add -scheme characteristics.
xmin: -20
xmax: 20
nx: 4000
t_end: 10
dt: 1/200
u0: cosh(abs(x) - 20)/cosh(20)  # exp(-abs(x)), made periodic
rho0: 0
u_exact: cosh(mod(x - t, 40) - 20)/cosh(20)
