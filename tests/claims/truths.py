"""Solutions that owe nothing to r2ch. Each takes a case's keys, times and points, and gives u and rho there, as one
array of shape (2, times, points), and a bound on its own error."""
import numpy as np
import reference
from scipy.integrate import solve_ivp

ROUNDING = 2e-12  # as a share of the size: what SciPy's steps leave
DEFAULTS = {"kappa": 0, "sigma": 1, "mu": 0, "omega": 0, "damping": 0, "viscosity": 0, "u0": "0", "rho0": "1"}
DEFAULTS.update(alpha=1, nonlinearity=3)


def formula(text, x, t=0):
    return eval(str(text).replace("^", "**"), {**vars(np), "x": x, "t": t}) + 0 * x


def integrate(rates, state, times, breaks=(), tolerance=1e-13):
    """The states at the times. No step crosses a break, or a time: SciPy interpolates less well than it steps."""
    states, now = [], 0
    for end in sorted({*(b for b in breaks if b < times[-1]), *times}):

        def inside(t, y, low=now + 1e-13, high=end - 1e-13):
            return rates(min(max(t, low), high), y)

        if end > now:
            floor = tolerance * max(abs(state).max(), 1e-3)
            state = solve_ivp(inside, [now, end], state, "DOP853", [end], rtol=tolerance, atol=floor).y[:, -1]
        states += [state] * (end in times)
        now = end
    return np.array(states)


def on_points(fields, count):
    """Fourier interpolation along the last axis, to `count` equally spaced points."""
    nx = fields.shape[-1]
    folded = np.zeros((count, *fields.shape[:-1]), complex)
    np.add.at(folded, np.fft.fftfreq(nx, 1 / nx).round().astype(int) % count, np.moveaxis(np.fft.fft(fields), -1, 0))
    return np.fft.ifft(np.moveaxis(folded, 0, -1)).real * count / nx


def spectral(keys, times, x, nx=256, breaks=(), start=None, most=4096, tolerance=1e-13):
    """A Fourier method, on twice the points until its shortest waves are down to rounding, or it has `most`."""
    a = {**DEFAULTS, **keys}
    kappa, sigma, mu, omega, length = a["kappa"], a["sigma"], a["mu"], a["omega"], a["xmax"] - a["xmin"]
    k, own = 2 * np.pi / length * np.arange(nx // 2 + 1), a["xmin"] + length * np.arange(nx) / nx
    keep = k < 0.8 * k[-1]  # products alias into the rest
    forcing = [compile(a.get(f"forcing_{name}", "0").replace("^", "**"), "", "eval") for name in ("u", "rho")]
    terms = [compile(a.get(f"terms_{name}", "0").replace("^", "**"), "", "eval") for name in ("u", "rho")]
    names, squared = {**vars(np), "x": own}, a["alpha"] ** 2
    nonlinearity = [0, *map(float, str(a["nonlinearity"]).split(","))]

    def rates(t, state):
        u, rho = state.reshape(2, nx)
        modes = np.fft.rfft([u, rho, rho * u])
        ux, rhox, flux, uxx, uxxx = np.fft.irfft([*(1j * k * modes), -k * k * modes[0], -1j * k**3 * modes[0]])
        right = (
            (kappa - np.polyval(nonlinearity[::-1], u)) * ux + sigma * squared * (2 * ux * uxx + u * uxxx) - mu * uxxx
        )
        right += rho * (2 * omega * flux - (1 - 2 * omega * kappa) * rhox)
        names.update(t=t, u=u, ux=ux, uxx=uxx, m=u - squared * uxx, rho=rho, rhox=rhox)
        added = [eval(forcing[f], names) + eval(terms[f], names) for f in range(2)]
        slopes = np.fft.rfft([right + added[0], added[1] - flux])
        slopes[0] = slopes[0] / (1 + squared * k * k) - (a["damping"] + a["viscosity"] * k * k) * modes[0]
        return np.fft.irfft(keep * slopes).ravel()

    def tail(fields):
        return abs(np.fft.irfft(np.fft.rfft(fields) * (k > 0.7 * k[-1]))).max()

    fields = np.array(start(own) if start else [formula(a["u0"], own), formula(a["rho0"], own)])
    if tail(fields) < 1e-11 or nx >= 4 * most:
        fields = integrate(rates, fields.ravel(), times, breaks, tolerance).reshape(-1, 2, nx).swapaxes(0, 1)
        size = abs(fields).max()
        if tail(fields) < 1e-10 * size or nx >= most:
            return on_points(fields, len(x)), 3 * tail(fields) + ROUNDING * size * max(times[-1], 1)
    return spectral(keys, times, x, 2 * nx, breaks, start, most, tolerance)


def solitary(keys, times, x, c):
    length, coefficients = keys["xmax"] - keys["xmin"], [keys[name] for name in ("kappa", "sigma", "mu", "omega")]
    places = (x - c * times[:, None] + length / 2) % length - length / 2
    u = reference.solitary(np.r_[places.ravel(), length / 2], c, *coefficients)
    wave = u[:-1].reshape(places.shape)
    return np.array([wave, c / (c - wave)]), 30 * abs(u[-1]) + 10 * ROUNDING


def soliton(keys, times, x, c):
    a, length = {**DEFAULTS, **keys}, keys["xmax"] - keys["xmin"]
    places = (x - c * times[:, None] + length / 2) % length - length / 2
    u = reference.soliton(np.r_[places.ravel(), length / 2], c, a["kappa"], a["sigma"], a["mu"])
    wave = u[:-1].reshape(places.shape)
    return np.array([wave, 0 * wave]), 30 * abs(u[-1]) + 10 * ROUNDING


def kinked(keys, times, x, nx=1024):
    """Where a term has a kink, the Fourier method converges slowly. Its error is the change from half the points."""
    fine, coarse = (spectral(keys, times, x, points, most=points, tolerance=1e-11)[0] for points in (nx, nx // 2))
    return fine, abs(fine - coarse).max()


# Linear waves that all move at the speed 1: m_t + m_x = terms_u.
CARRIED = {"kappa": -1, "mu": -1, "sigma": 0, "nonlinearity": 0, "rho0": 0, "xmin": -40, "xmax": 40}


def carried(keys, times, x, integral):
    """For CARRIED with terms_u = -strength m. Along its way, m falls by the integral of the strength."""

    def solve(points):
        fine = -40 + 80 * np.arange(points) / points
        start = fine - times[:, None]
        m = formula(keys["m0"], start) * np.exp(integral(start) - integral(fine))
        k = 2 * np.pi * np.fft.rfftfreq(points, 80 / points)
        return on_points(np.fft.irfft(np.fft.rfft(m) / (1 + k * k)), len(x))

    u = solve(2**15)
    return np.array([u, 0 * u]), abs(u - solve(2**14)).max() + ROUNDING


def manufactured(keys, times, x, exact):
    return np.array([formula(text, x, times[:, None]) for text in exact]), ROUNDING


def peakons(keys, times, x, heights, places):
    """The ODEs of periodic peakons, which hold until two meet."""
    length = keys["xmax"] - keys["xmin"]

    def shape(d, function=np.cosh):
        return function(d % length - length / 2) / np.cosh(length / 2)

    def rates(_, state):
        p, q = state.reshape(2, -1)
        apart = q[:, None] - q
        return np.r_[-p * ((shape(apart, np.sinh) * (apart != 0)) @ p), shape(apart) @ p]

    states = integrate(rates, np.r_[heights, places], times).reshape(len(times), 2, -1)
    u = np.array([shape(x[:, None] - q) @ p for p, q in states])
    return np.array([u, 0 * u]), 100 * ROUNDING * abs(u).max()


def collision(keys, times, x, **pair):
    u = np.array([reference.two_peakons(x, t, **pair)[0] for t in times])
    return np.array([u, 0 * u]), 10 * abs(u[:, [0, -1]]).max() + 1e-9 * abs(u).max()  # it is for the whole line


def particles(keys, times, n):
    """The conservative solution of Camassa-Holm through breaking, in the variables of Bressan and Constantin, with the
    trapezoid rule. Gives y, u, y_s, u_s and the energy's density, at each time and each of n labels s."""
    length = keys["xmax"] - keys["xmin"]

    def behind(f):
        return (np.cumsum(f) - f / 2) * length / n

    def rates(_, state):
        y, u, q, w, e = state.reshape(5, n)
        source, middle = u * u * q + e / 2, y - keys["xmin"] - length / 2
        rising, falling = np.exp(middle) * source, (np.exp(-middle) * source)[::-1]
        left = np.exp(-middle) * (behind(rising) + rising.mean() * length / np.expm1(length)) / 2
        right = np.exp(middle) * (behind(falling)[::-1] + falling.mean() * length / np.expm1(length)) / 2
        b = u * u - left - right
        return np.r_[u, left - right, w, b * q + e / 2, 2 * b * w]

    y = keys["xmin"] + length * np.arange(n) / n
    w = formula(keys["u0"], y + 1e-20j).imag / 1e-20
    states = integrate(rates, np.r_[y, formula(keys["u0"], y), 1 + 0 * y, w, w * w], times, tolerance=1e-9)
    return states.reshape(len(times), 5, n)


def lagrangian(keys, times, x, labels=4000):
    """That solution at the points. Its error is the change from half the labels."""

    def solve(n):
        states = particles(keys, times, n)
        return np.array([np.interp(x, y, u, period=keys["xmax"] - keys["xmin"]) for y, u, *_ in states])

    u = solve(labels)
    return np.array([u, 0 * u]), abs(u - solve(labels // 2)).max()


def true_error(run, keys, truth=spectral, **options):
    """A run's largest difference from the truth, over its frames. That includes the truth's own error."""
    return abs(np.array([run.u, run.rho]) - truth(keys, run.time, run.x, **options)[0]).max()
