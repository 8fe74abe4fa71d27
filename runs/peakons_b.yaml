# The paper's peakon and antipeakon B: strong rotation
omega: 0.2
xmin: -20
xmax: 20
nx: 400
t_end: 8
dt: 1/50
u0: exp(-abs(x - 5)) - exp(-abs(x + 5))
rho0: 0.5
