# A Camassa-Holm soliton under damping and a little viscosity: it slows as it fades
parameters: {c: 8/3}
kappa: -2
damping: 0.02
viscosity: 0.002
xmin: -40
xmax: 120
t_end: 50
accuracy: 1e-6
u0: soliton(x, c)
rho0: 0
