# A gas of Camassa-Holm solitons with random speeds and places, one in each stretch of length `spacing`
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
