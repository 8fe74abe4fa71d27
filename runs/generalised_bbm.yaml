# The exact solitary wave of u_t + u_x + u^3 u_x = u_xxt
parameters: {c: 1.2}
kappa: -1
sigma: 0
nonlinearity: [0, 0, 1]
xmin: -60
xmax: 60
h: 0.1
t_end: 50
dt: 0.25
scheme: explicit
u0: soliton(x, c)
rho0: 0
u_exact: soliton(mod(x - c*t + 60, 120) - 60, c)
