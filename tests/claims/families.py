"""Families of random cases."""
import re
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Callable

import numpy as np
from harness import r2ch

from . import truths

GRID_SCHEMES = {"conservative": 0.45, "explicit": 0.35, "crank-nicolson": 0.1, "three-level": 0.1}


@dataclass
class Case:
    keys: dict
    truth: Callable = truths.spectral
    smooth: bool = True  # and so every target is reachable, unless a key is fixed
    size: float = 1  # of the waves: targets and steps scale with it
    length: float = 1  # and so do the steps of characteristics with this
    digits: tuple = (3, 8)  # of its targets
    spacing: tuple = (0.04, 0.4)  # of its plain runs
    fixed: dict = field(default_factory=dict)  # in a search
    courant: tuple = (0.05, 0.2)  # of its plain runs: dt over h, for each order in time
    schemes: tuple = ()  # if only some suit it
    prepare: Callable = None  # writes files into a folder, and gives the keys that take the place of u0 and rho0
    resumed: dict = None  # the share of the steps after which it stops; and the ranks and divisor of dt that go on


def pick(rng, low, high):
    return round(rng.uniform(low, high), 3)


def spread(rng, low, high):
    """Even in the logarithm."""
    return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.3g}")


def domain(length, t_end, **keys):
    return {"xmin": -length / 2, "xmax": length / 2, "t_end": t_end, **keys}


def coefficients(rng):
    """A third of them suit characteristics."""
    keys = {"kappa": pick(rng, -1, 1), "sigma": pick(rng, 0, 1.5), "mu": pick(rng, -0.5, 1), "omega": pick(rng, 0, 0.2)}
    return {**keys, "sigma": 1, "mu": 0} if rng.random() < 1 / 3 else keys


def hump(rng, height, widths=(1.5, 3)):
    return f"({height})*exp(-((x - ({pick(rng, -2, 2)}))/{pick(rng, *widths)})^2)"


def smooth(rng):
    waves = {"u0": hump(rng, pick(rng, -0.2, 0.2)), "rho0": "1 + " + hump(rng, pick(rng, -0.2, 0.3))}
    return Case(domain(40, pick(rng, 1, 20), **coefficients(rng), **waves))


def solitary(rng):
    while True:
        keys = coefficients(rng)
        kappa, sigma, mu, omega = keys.values()
        c = pick(rng, 0.8, 2.2)
        q = np.sqrt(max(kappa**2 + 4 * (1 - 2 * omega * (kappa + c)), 0))
        a, b = c + (kappa - q) / 2, c + (kappa + q) / 2
        if 0.3 < a < 0.5 * c < b - 0.3 and c + mu - sigma * a > 0.5 * c and a * b > 0.2 * c * (c + mu):
            waves = {"u0": f"solitary_u(x, {c})", "rho0": f"solitary_rho(x, {c})"}
            return Case(domain(120, pick(rng, 5, 60), **keys, **waves), partial(truths.solitary, c=c), digits=(3, 7))


def heights(rng):
    size = spread(rng, 1e-3, 50)
    keys = domain(40, pick(rng, 0.3, 1.2) / size, u0=hump(rng, size, (2, 3)), rho0=0)
    return Case(keys, size=size)


def steep(rng):
    """Up to nine tenths of the time at which they would break."""
    size = spread(rng, 0.3, 3)
    keys = domain(2 * np.pi, pick(rng, 0.7, 1.15) / size, u0=f"{size}*sin(x)", rho0=0)
    if rng.random() < 0.5:
        keys = domain(20, pick(rng, 1.2, 1.9) / size, u0=hump(rng, size, (1, 1.2)), rho0=0)
    return Case(keys, smooth=False, size=size, digits=(1, 5), spacing=(0.005, 0.1))


def breaking(rng):
    size = spread(rng, 0.1, 10)
    rough = {"smooth": False, "size": size, "digits": (0.7, 3), "spacing": (0.01, 0.1)}
    if rng.random() < 0.4:
        pair = {"fast": size, "slow": -size * pick(rng, 0.4, 1), "meeting": pick(rng, 2, 4) / size}
        peaks = truths.reference.two_peakons(0, 0, **pair)[1]
        u0 = " + ".join(f"({height:.17g})*exp(-abs(x - ({place:.17g})))" for height, place in peaks)
        keys = domain(50, pair["meeting"] * pick(rng, 1.1, 2), u0=u0, rho0=0)
        return Case(keys, partial(truths.collision, **pair), **rough)
    length, u0 = (2 * np.pi, f"{size}*sin(x)") if rng.random() < 0.5 else (20, hump(rng, size, (0.7, 1.2)))
    return Case(domain(length, pick(rng, 2.3, 5) / size, u0=u0, rho0=0), truths.lagrangian, **rough)


def peakons(rng):
    size, count = spread(rng, 1e-3, 50), rng.integers(1, 4)
    tops, places = [size * pick(rng, 0.3, 1) for _ in range(count)], [pick(rng, -9, -5) + 6 * k for k in range(count)]
    u0 = " + ".join(f"{p:.17g}*cosh(abs(x - ({q})) - 15)/cosh(15)" for p, q in zip(tops, places))
    truth = partial(truths.peakons, heights=tops, places=places)
    return Case(domain(30, pick(rng, 1, 10) / size, u0=u0, rho0=0), truth, False, size, 1, (1, 5), (0.01, 0.1))


def narrow(rng):
    spike = f"{spread(rng, 1e-4, 0.3)}*exp(-((x - ({pick(rng, -9, 9)}))/{spread(rng, 0.015, 0.1)})^2)"
    keys = domain(24, pick(rng, 0.3, 2), rho0=f"1 + {hump(rng, 0.2, (1.5, 2))} + {spike}", **coefficients(rng))
    # SciPy judges a step by its mean error, which a spike hardly raises. A fine grid keeps its steps short.
    return Case(keys, partial(truths.spectral, nx=4096), smooth=False, digits=(2, 6), spacing=(0.005, 0.3))


def forced(rng):
    case = smooth(rng)
    start = round(case.keys["t_end"] * rng.uniform(0.1, 0.8), rng.choice([1, 2, 6]))
    width = spread(rng, 0.005, 0.2)
    timing = rng.choice(
        [f"(t > {start})*0.03", f"(t > {start})*(t < {start + width})", f"exp(-((t - {start})/{width})^2)"]
    )
    case.keys[rng.choice(["forcing_u", "forcing_rho"])] = f"{hump(rng, pick(rng, 0.05, 0.5))}*{timing}"
    if rng.random() < 0.3:
        case.keys.update(u0="0", rho0="1")
    breaks = [start + k * width for k in range(-6, 7) if start + k * width > 0]
    return Case(case.keys, partial(truths.spectral, breaks=breaks), False, digits=(2, 6))


def open_system(rng):
    case = smooth(rng)
    terms = {"damping": spread(rng, 0.01, 1), "viscosity": spread(rng, 1e-3, 0.03), "filter": 1}
    terms["forcing_u"] = f"{hump(rng, 0.03)}*cos({pick(rng, 0, 3)}*t)"
    case.keys.update({name: terms[name] for name in rng.choice(list(terms), rng.integers(1, 3), replace=False)})
    case.digits = (3, 6)
    return case


def manufactured(rng):
    """u = a sin(k x - w t) and rho = 1 + b cos(k x - w t), with the forcing that makes them so."""
    keys = coefficients(rng)
    kappa, sigma, mu, omega = keys.values()
    a, b, k, w = pick(rng, 0.02, 0.15), pick(rng, 0.05, 0.3), rng.integers(2, 7) / 2, pick(rng, -4, 4)
    s, c = f"sin({k}*x - ({w})*t)", f"cos({k}*x - ({w})*t)"
    rho, flux = f"(1 + {b}*{c})", f"({a * k}*({c} + {b}*({c}^2 - {s}^2)))"
    linear = -a * (w * (1 + k * k) + kappa * k + mu * k**3)
    keys["forcing_u"] = (
        f"({linear})*{c} + {3 * a * a * k * (1 + sigma * k * k)}*{s}*{c}"
        f" - {rho}*({(1 - 2 * omega * kappa) * b * k}*{s} + {2 * omega}*{flux})"
    )
    keys.update(forcing_rho=f"({b * w})*{s} + {flux}", u0=f"{a}*sin({k}*x)", rho0=f"1 + {b}*cos({k}*x)")
    truth = partial(truths.manufactured, exact=(f"{a}*{s}", rho))
    return Case(domain(4 * np.pi, pick(rng, 1, 6), **keys), truth, digits=(3, 7), spacing=(0.05, 0.2))


def chaotic(rng):
    waves = " + ".join(f"{pick(rng, 0.15, 0.35)}*cos({k}*pi*x/20 + {pick(rng, 0, 6)})" for k in (1, 2, 3, 5))
    keys = domain(40, round(spread(rng, 100, 400)), kappa=-1, sigma=0, rho0=0, u0=waves)
    return Case(keys, smooth=False, digits=(2, 5), spacing=(0.08, 0.3))


def fixed_keys(rng):
    case = (smooth if rng.random() < 0.5 else solitary)(rng)
    length = case.keys["xmax"] - case.keys["xmin"]
    choices = {
        "nx": round(length / spread(rng, 0.05, 0.4)),
        "dt": spread(rng, 0.02, 0.3),
        "tol": spread(rng, 1e-9, 1e-3),
    }
    choices["order_x"] = rng.choice([4, 6, 8])
    case.fixed = {name: choices[name] for name in rng.choice(list(choices), rng.integers(1, 3), replace=False)}
    case.digits = (3, 6)
    return case


def lossy(rng):
    """The error is largest in the first steps, and then decays."""
    loss = {"viscosity": spread(rng, 0.05, 1)} if rng.random() < 0.5 else {"damping": spread(rng, 1, 10)}
    keys = domain(24, pick(rng, 2, 10), **loss, u0=hump(rng, pick(rng, 0.05, 0.3), (0.5, 1.5)), rho0=rng.choice([0, 1]))
    if rng.random() < 0.4:
        keys["forcing_u"] = f"{hump(rng, 0.2)}*sin({rng.integers(1, 5) / 2}*pi*t)"
    return Case({**keys, "save_every": 1e-4}, digits=(3, 7), spacing=(0.08, 0.2))


def unstable(rng):
    """A periodic wave of BBM whose side bands grow, from a small seed."""
    seed = f"{spread(rng, 1e-7, 1e-3)}*cos(x/2 + {pick(rng, 0, 6)})"
    u0 = f"{pick(rng, 0.4, 0.6)}*cos(2*x) + {seed}"
    keys = domain(4 * np.pi, round(pick(rng, 40, 150)), kappa=-1, sigma=0, rho0=0, u0=u0)
    return Case(keys, partial(truths.spectral, nx=128), digits=(2, 5), spacing=(0.04, 0.12))


def from_files(rng):
    """The start is a table of a formula, with even or uneven rows; or an earlier run that holds it on a grid."""
    case = smooth(rng)
    rows, kind = round(40 / spread(rng, 0.05, 0.25)), rng.choice(["even", "uneven", "run"])
    x = -20 + 40 / rows * (np.arange(rows) + (kind == "uneven") * rng.uniform(0, 0.5, rows))

    def prepare(folder):
        if kind == "run":
            r2ch(**case.keys, nx=rows, dt=1e-3, save_every=1e9, max_steps=0, output=folder / "start", status=75)
        else:
            columns = [truths.formula(case.keys[name], x) for name in ("u0", "rho0")]
            np.savetxt(folder / "start", np.column_stack([x, *columns]), header="x u rho", comments="")
        return {"initial": folder / "start"}

    return replace(case, prepare=prepare, digits=(3, 7), schemes=tuple(GRID_SCHEMES))


def resumed(rng):
    case = rng.choice([smooth, solitary, open_system])(rng)
    plan = {"share": pick(rng, 0.1, 0.7), "ranks": rng.integers(1, 3), "divisor": rng.choice([1, 2, 3, 8])}
    return replace(case, resumed=plan, spacing=(0.04, 0.2))


def split_steps(rng):
    """The steps are so long that the run or its twins take some of them in parts."""
    case = rng.choice([smooth, solitary])(rng)
    case.fixed = {"dt": spread(rng, 0.3, 1)}
    return replace(case, courant=(0.3, 1.2), spacing=(0.04, 0.12), digits=(2, 6), schemes=("explicit", "conservative"))


def other_units(rng):
    """A smooth case, with x and t in units of 1/alpha."""
    case, alpha = smooth(rng), spread(rng, 0.01, 100)
    keys = {name: case.keys[name] * alpha for name in ("xmin", "xmax", "t_end")}
    keys.update({name: re.sub(r"\bx\b", f"(x/{alpha})", case.keys[name]) for name in ("u0", "rho0")})
    keys = {**case.keys, **keys, "alpha": alpha, "mu": case.keys["mu"] * alpha**2}
    return Case(keys, length=alpha, spacing=tuple(alpha * h for h in case.spacing))


def nonlinear(rng):
    case = smooth(rng)
    case.keys["nonlinearity"] = f"{pick(rng, 0, 4)},{pick(rng, -4, 4)},{pick(rng, -8, 8)}"
    return replace(case, schemes=("explicit", "conservative"))


def with_terms(rng):
    """A sponge, friction, a depth that varies, or the b-family."""
    case, sponge = smooth(rng), f"{spread(rng, 0.3, 20)}*exp(-((x - 10)/2)^2)"
    choices = [
        {"terms_u": f"-{sponge}*m", "terms_rho": f"-{sponge}*(rho - 1)"},
        {"terms_u": f"-{pick(rng, 0.5, 5)}*u^3/rho"},
        {"terms_rho": f"{pick(rng, 0.1, 0.5)}*exp(-(x - 3)^2/4)*(ux - (x - 3)*u/2)"},
        {"terms_u": f"{pick(rng, -1, 1)}*ux*uxx"},
    ]
    case.keys.update(choices[rng.integers(len(choices))])
    return replace(case, schemes=("explicit",))


def lone_waves(rng):
    """One wave goes round and round, so that the error is all in its speed."""
    t_end = round(spread(rng, 100, 1000))
    if rng.random() < 0.3:
        case = solitary(rng)
        case.keys["t_end"] = t_end
    else:
        kappa, sigma = -pick(rng, 1, 2), rng.choice([0, 1])
        c = round(-kappa * rng.uniform(1.2, 1.6), 3)
        keys = domain(140, t_end, kappa=kappa, sigma=sigma, rho0=0, u0=f"soliton(x, {c})")
        case = Case(keys, partial(truths.soliton, c=c))
    return replace(case, digits=(3, 6), spacing=(0.08, 0.25), schemes=("explicit", "explicit", "conservative"))


def kinked_terms(rng):
    """Friction or a loss with a corner in the state."""
    case, strength = smooth(rng), spread(rng, 0.003, 0.3)
    term = rng.choice(["abs(u)*u", "abs(ux)*u", "(u + abs(u))/2", "abs(rho - 1)*u"])
    case.keys.update(terms_u=f"-{strength}*{term}", t_end=pick(rng, 1, 10))
    return replace(case, truth=truths.kinked, smooth=False, schemes=("explicit",))


def jumping_terms(rng):
    """A wave passes through a sponge with hard edges."""
    strength, left, right = spread(rng, 0.003, 0.3), pick(rng, -3, 5), pick(rng, 8, 30)
    keys = {**truths.CARRIED, "t_end": pick(rng, 10, 25), "m0": f"exp(-((x + 12)/{pick(rng, 1.5, 3)})^2)"}
    keys["terms_u"] = f"-{strength}*(x > {left})*(x < {right})*m"
    truth = partial(truths.carried, integral=lambda x: strength * np.clip(x, left, right))
    least_digits = 1 - np.log10(strength)
    return Case(keys, truth, smooth=False, digits=(least_digits, least_digits + 0.8), schemes=("explicit",))


def extreme_alpha(rng):
    """The waves are far longer than alpha, or far shorter."""
    if rng.random() < 0.5:
        keys = domain(40, pick(rng, 0.5, 3), alpha=spread(rng, 1e-3, 0.05), u0=hump(rng, pick(rng, 0.05, 0.15), (2, 3)))
        keys.update(rho0=rng.choice([0, 1]), kappa=pick(rng, -1, 1))
        return Case(keys, schemes=("explicit", "conservative"))
    u0 = f"{pick(rng, 0.1, 0.4)}*sin(x)"
    keys = domain(2 * np.pi, pick(rng, 0.5, 2), alpha=spread(rng, 30, 3000), u0=u0, rho0=0)
    return Case(keys, spacing=(0.02, 0.09))


FAMILIES = (
    smooth,
    solitary,
    heights,
    steep,
    breaking,
    peakons,
    narrow,
    forced,
    open_system,
    manufactured,
    chaotic,
    fixed_keys,
    lossy,
    unstable,
    from_files,
    resumed,
    split_steps,
    other_units,
    nonlinear,
    with_terms,
    lone_waves,
    kinked_terms,
    jumping_terms,
    extreme_alpha,
)


def choose_scheme(rng, case):
    if case.schemes:
        return rng.choice(case.schemes)
    keys = {**truths.DEFAULTS, **case.keys}
    closed = not any(keys.get(name) for name in ("damping", "viscosity", "filter", "forcing_u", "forcing_rho"))
    if closed and keys["sigma"] == 1 and keys["mu"] == 0 and rng.random() < 0.4:
        return "characteristics"
    schemes = list(GRID_SCHEMES)
    return (
        rng.choice(schemes[:2])
        if keys["t_end"] / keys["alpha"] * case.size > 90
        else rng.choice(schemes, p=list(GRID_SCHEMES.values()))
    )


def generate(seed, index):
    """A family, a case of it, and its keys: for a search, or every other time for a plain run."""
    rng = np.random.default_rng([seed, index])
    family = FAMILIES[index % len(FAMILIES)]
    case = family(rng)
    scheme = choose_scheme(rng, case)
    keys, low = {**case.keys, "scheme": scheme}, scheme in ("crank-nicolson", "three-level")
    if rng.random() < 0.5 and "save_every" not in keys:
        keys["save_every"] = f"{keys['t_end']}/{rng.integers(2, 9)}"
    if index // len(FAMILIES) % 2 == 0 or family is fixed_keys:
        digits = (case.digits[0], min(case.digits[1], 4.5)) if low else case.digits
        keys.update(case.fixed, accuracy=case.size * spread(rng, 10 ** -digits[1], 10 ** -digits[0]))
        return family.__name__, case, keys
    h = spread(rng, *case.spacing)
    keys.update(nx=round((keys["xmax"] - keys["xmin"]) / h))
    if scheme == "characteristics":
        keys.update(dt=spread(rng, 0.03, 0.3) * case.length / case.size, order_t=rng.choice([4, 6, 8]))
    else:
        order_t = 2 if low else 8 if scheme == "explicit" else rng.choice([2, 4, 6, 8])
        order_x = rng.choice([2, 4, 6, 8, 10, 12][scheme == "explicit" :])
        keys.update(dt=h * spread(rng, *case.courant) * order_t / case.size, order_x=order_x, order_t=order_t)
    return family.__name__, case, keys
