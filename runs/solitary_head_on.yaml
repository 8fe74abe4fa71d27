# Two solitary waves collide head on; shear and rotation make the one that runs left the faster
kappa: 0.5
mu: 0.5
omega: 0.05
xmin: -60
xmax: 60
nx: 3000
t_end: 30
dt: 1/50
order_x: 8
order_t: 4
u0: solitary_u(x + 20, 1.1) + solitary_u(x - 20, -1.6)
rho0: solitary_rho(x + 20, 1.1) + solitary_rho(x - 20, -1.6) - 1
save_every: 0.1
