# Random waves on a large domain, which sort themselves into a gas of Camassa-Holm solitons.
# The domain holds hundreds of waves. To see single ones, draw a part of it: --xlim 0 300 --speed 2.4.
parameters: {height: 0.12, length: 5, seed: 1}
kappa: -2
xmin: 0
xmax: 10000
h: 0.2
t_end: 400
dt: 0.25
scheme: explicit
order_x: 12
order_t: 8
u0: height * noise(x, length, seed)
rho0: 0
