# A wave maker between two sponges, which take its waves out before they come round the domain
parameters: {strength: 1, frequency: 0.5}
xmin: -100
xmax: 100
h: 0.2
t_end: 300
dt: 0.25
scheme: explicit
forcing_u: 0.02*exp(-x^2/2)*sin(frequency*t)*(1 - exp(-(t/20)^2))
terms_u: -strength*(exp(-((x - 100)/12)^2) + exp(-((x + 100)/12)^2))*m
terms_rho: -strength*(exp(-((x - 100)/12)^2) + exp(-((x + 100)/12)^2))*(rho - 1)
save_every: 1
probes: [20]
