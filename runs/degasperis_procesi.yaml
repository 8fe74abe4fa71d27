# A hump of the Degasperis-Procesi equation with linear dispersion, which is the b-family at b = 3. It keeps the integral of u^3.
parameters: {b: 3}
kappa: -1
nonlinearity: b + 1
terms_u: (b - 2)*ux*uxx
xmin: -40
xmax: 120
h: 0.05
t_end: 60
dt: 0.1
scheme: explicit
u0: 0.2*exp(-x^2/25)
rho0: 0
integrals: {cube: u^3}
