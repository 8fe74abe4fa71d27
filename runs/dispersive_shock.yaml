# A wide dam: each front steepens into a dispersive shock, a train of waves with the tallest ahead
parameters: {rise: 0.3, half_width: 100}
omega: 0.05
xmin: -400
xmax: 400
t_end: 200
accuracy: 1e-5
rho0: 1 + rise/2 * (tanh((x + half_width)/3) - tanh((x - half_width)/3))
