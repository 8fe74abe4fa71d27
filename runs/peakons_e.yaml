# The paper's peakon and antipeakon E: rotation, shear and dispersion.
# These are the paper's settings. No grid resolves a peakon's corner, so the run warns of its error.
# The scheme characteristics cannot help, as it needs mu = 0. To judge this run, compare it with -h 0.02 -dt 0.004.
kappa: 1
mu: 1
omega: 73e-6
xmin: -20
xmax: 20
nx: 400
t_end: 8
dt: 1/50
u0: exp(-abs(x - 5)) - exp(-abs(x + 5))
rho0: 0.5
