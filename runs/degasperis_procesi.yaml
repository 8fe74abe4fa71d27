# A hump on a current, for the Degasperis-Procesi equation: the b-family at b = 3. It keeps the integral of u^3.
parameters: {b: 3}
nonlinearity: b + 1
terms_u: (b - 2)*ux*uxx
xmin: -40
xmax: 120
h: 0.2
t_end: 50
dt: 0.2
scheme: explicit
u0: 0.3 + 0.2*exp(-x^2/25)
rho0: 0
integrals: {cube: u^3}
