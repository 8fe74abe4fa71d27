# A gentle dam break, which stays smooth. The tutorial sweeps omega on it.
parameters: {rise: 0.5}
xmin: -200
xmax: 200
t_end: 100
accuracy: 1e-6
rho0: 1 + rise/2 * (tanh(x + 3) - tanh(x - 3))
