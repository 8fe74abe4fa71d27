# A gas of Camassa-Holm solitons with random speeds and places, one in each stretch of length `spacing`.
# The domain holds hundreds of waves. To see single ones, draw a part of it: --xlim 0 300 --speed 2.4.
parameters: {spacing: 25, slowest: 2.1, fastest: 2.7, seed: 1}
kappa: -2
xmin: 0
xmax: 10000
h: 0.2
t_end: 400
dt: 0.25
scheme: explicit
u0: soliton_train(x, spacing, slowest, fastest, seed)
rho0: 0
distributions: 200
