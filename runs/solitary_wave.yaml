# One exact solitary wave, once round the domain
kappa: 0.5
mu: 0.5
omega: 0.05
xmin: -50
xmax: 50
nx: 688
t_end: 80
dt: 0.16
order_x: 8
order_t: 6
u0: solitary_u(x, 1.25)
rho0: solitary_rho(x, 1.25)
u_exact: solitary_u(mod(x - 1.25*t + 50, 100) - 50, 1.25)
rho_exact: solitary_rho(mod(x - 1.25*t + 50, 100) - 50, 1.25)
