# An undular bore of the RLW equation u_t + u_x + 1.5 u u_x = u_xxt/6. A sponge that relaxes to 0.1 is the inflow.
alpha: 1/sqrt(6)
kappa: -1
sigma: 0
nonlinearity: 1.5
xmin: -100
xmax: 340
h: 0.1
t_end: 250
dt: 0.25
scheme: explicit
u0: 0.05*(tanh((x + 70)/2) - tanh(x/2))
rho0: 0
terms_u: -2*exp(-((x + 65)/6)^2)*(m - 0.1)
