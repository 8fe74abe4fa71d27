# The paper's peakon and antipeakon A: without rotation, so it stays symmetric.
# These are the paper's settings. No grid resolves a peakon's corner, so the run warns of its error.
# For an accurate run, add -scheme characteristics.
xmin: -20
xmax: 20
nx: 400
t_end: 8
dt: 1/50
u0: exp(-abs(x - 5)) - exp(-abs(x + 5))
rho0: 0.5
