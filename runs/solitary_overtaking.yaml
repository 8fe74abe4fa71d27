# A tall, fast solitary wave overtakes a low, slow one
kappa: 0.5
mu: 0.5
omega: 0.05
xmin: -50
xmax: 150
nx: 3000
t_end: 100
dt: 1/20
order_x: 8
order_t: 4
u0: solitary_u(x + 20, 1.4) + solitary_u(x, 0.9)
rho0: solitary_rho(x + 20, 1.4) + solitary_rho(x, 0.9) - 1
save_every: 0.25
