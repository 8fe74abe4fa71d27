"""Independent calculations, with dense matrices and the paper's own notation, that the program is checked against."""
import numpy as np
from scipy.integrate import solve_ivp

FIRST = {2: [1 / 2], 4: [2 / 3, -1 / 12], 6: [3 / 4, -3 / 20, 1 / 60], 8: [4 / 5, -1 / 5, 4 / 105, -1 / 280]}
FIRST.update(
    {10: [5 / 6, -5 / 21, 5 / 84, -5 / 504, 1 / 1260], 12: [6 / 7, -15 / 56, 5 / 63, -1 / 56, 3 / 1155, -1 / 5544]}
)
SECOND = {order: [2 * c / k for k, c in enumerate(weights, 1)] for order, weights in FIRST.items()}


def differences(nx, h, order=2):
    def shift(k):
        return np.roll(np.eye(nx), k, axis=1)

    return (
        sum(c * (shift(k) - shift(-k)) for k, c in enumerate(FIRST[order], 1)) / h,
        sum(c * (shift(k) - 2 * shift(0) + shift(-k)) for k, c in enumerate(SECOND[order], 1)) / h**2,
    )


def invariants(run):
    """Energy, momentum and mass of each frame."""
    a = run.attrs
    _, d2 = differences(a["nx"], a["h"], a["order_x"])
    kinetic, rho2 = (run.u * (run.u - run.u @ d2)).sum(axis=1), (run.rho**2).sum(axis=1)
    return {
        "energy": a["h"] * (kinetic + (1 - 2 * a["omega"] * a["kappa"]) * rho2) / 2,
        "momentum": a["h"] * (run.u.sum(axis=1) + a["omega"] * rho2),
        "mass": a["h"] * run.rho.sum(axis=1),
    }


def scheme_residual(run):
    """The largest residual of the scheme's equations between the frames, which must be at every step."""
    a = run.attrs
    kappa, sigma, mu, omega = (a[name] for name in ("kappa", "sigma", "mu", "omega"))
    d1, d2 = differences(a["nx"], a["h"], a["order_x"])

    def psi(p, q):
        return (p * (d1 @ q) + d1 @ (p * q)) / 3

    worst = 0
    for n in range(1, len(run.time)):
        leap = 2 if a["scheme"] == "three-level" and n > 1 else 1
        v, r = (run.u[n] + run.u[n - leap]) / 2, (run.rho[n] + run.rho[n - leap]) / 2
        p, b = (run.u[n - 1], run.rho[n - 1]) if leap == 2 else (v, r)
        u_t, rho_t = (run.u[n] - run.u[n - leap]) / (leap * a["dt"]), (run.rho[n] - run.rho[n - leap]) / (
            leap * a["dt"]
        )
        if a["scheme"] == "crank-nicolson":
            advection = 3 * v * (d1 @ v) - sigma * (2 * (d1 @ v) * (d2 @ v) + v * (d1 @ d2 @ v))
        else:
            advection = 3 * psi(p, v) - 3 * sigma * psi(d2 @ p, v)
        first = (
            u_t
            - d2 @ u_t
            - kappa * d1 @ v
            + advection
            + mu * d1 @ d2 @ v
            + (1 - 2 * omega * kappa) * b * (d1 @ r)
            - 2 * omega * b * (d1 @ (b * v))
        )
        worst = max(worst, abs(first).max(), abs(rho_t + d1 @ (b * v)).max())
    return worst


def solitary(x, c, kappa, sigma, mu, omega):
    """u of the exact wave, by integrating its profile's equation."""
    if c < 0:
        return -solitary(x, -c, -kappa, sigma, -mu, -omega)
    q = np.sqrt(kappa**2 + 4 * (1 - 2 * omega * (kappa + c)))
    a, b = c + (kappa - q) / 2, c + (kappa + q) / 2

    def rate(_, s):
        phi = a / np.cosh(s) ** 2
        return np.sqrt(a * (b - phi) / ((c - phi) * (c + mu - sigma * phi))) / 2

    where, back = np.unique(abs(x), return_inverse=True)
    s = solve_ivp(rate, [0, where[-1]], [0], "DOP853", where, rtol=3e-14, atol=1e-15, max_step=0.05).y[0]
    return a / np.cosh(s[back]) ** 2


def soliton(x, c, kappa, sigma, mu):
    """Likewise for the wave without rho, whose height is c + kappa."""
    height = c + kappa

    def rate(_, s):
        return np.sqrt(height / (c + mu - sigma * height / np.cosh(s) ** 2)) / 2

    where, back = np.unique(abs(x), return_inverse=True)
    s = solve_ivp(rate, [0, where[-1]], [0], "DOP853", where, rtol=3e-14, atol=1e-15, max_step=0.05).y[0]
    return height / np.cosh(s[back]) ** 2


def two_peakons(x, t, fast, slow, meeting):
    """Peakons of speeds fast > 0 > slow that collide at t = meeting: u, and their (height, place) pairs."""
    l1, l2 = 1 / fast, 1 / slow
    b1, b2 = abs(l2) * np.exp(fast * (t - meeting)), abs(l1) * np.exp(slow * (t - meeting))
    first, second = l1 * b1 + l2 * b2, l1**2 * b1 + l2**2 * b2
    peaks = [
        (second / (l1 * l2 * first), np.log((l1 - l2) ** 2 * b1 * b2 / second)),
        ((b1 + b2) / first, np.log(b1 + b2)),
    ]
    return sum(height * np.exp(-abs(x - place)) for height, place in peaks), peaks


def spectral(run, nx, fields):
    """u and rho at the run's frames and points, by a Fourier method on nx points and SciPy's steps. `fields` maps x to
    the first state."""
    a = run.attrs
    kappa, sigma, mu, omega, length = a["kappa"], a["sigma"], a["mu"], a["omega"], a["xmax"] - a["xmin"]
    k = 2 * np.pi / length * np.arange(nx // 2 + 1)
    keep = k < 0.8 * k[-1]  # products alias into the rest

    def d(f, order=1):
        return np.fft.irfft((1j * k) ** order * np.fft.rfft(f))

    def rates(_, state):
        u, rho = state.reshape(2, nx)
        ux, uxx, uxxx, flux = d(u), d(u, 2), d(u, 3), d(rho * u)
        right = (kappa - 3 * u) * ux + sigma * (2 * ux * uxx + u * uxxx) - mu * uxxx
        right += rho * (2 * omega * flux - (1 - 2 * omega * kappa) * d(rho))
        return np.fft.irfft(keep * np.fft.rfft([right, -flux]) / [1 + k * k, 1 + 0 * k]).ravel()

    start = np.ravel(np.broadcast_arrays(*fields(a["xmin"] + length * np.arange(nx) / nx)))
    states = solve_ivp(rates, [0, run.time[-1]], start, "DOP853", run.time, rtol=1e-13, atol=1e-13).y.T
    modes = np.fft.rfft(states.reshape(-1, 2, nx)) / nx * np.where(k > 0, 2, 1)
    return (modes @ np.exp(1j * np.outer(k, run.x - a["xmin"]))).real.swapaxes(0, 1)
