"""Results in plain words: units, the usual names of models, and a report's opening sentence."""

import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._util.display import RAISED, interval, number
from ...terms import Term
from ..results import quantities

if TYPE_CHECKING:
    from ..results.comparison import Comparison
    from ..results.posterior import Posterior

LIKELY, SURE = 0.5, 0.9
UNNAMED = {  # how a sentence gives a quantity's unit, if the data do not name it
    "doubling_time": "time units",
    "lag": "time units",
    "diffusivity": "square length units per time unit",
}
RATIO_CELLS = ("condition", "quantity", "ratio", "interval")

# Each model's terms with their signs. "±" is either.
MODELS = {
    "+u": "exponential growth",
    "+u -u^2": "logistic growth",
    "±u -u log(u)": "Gompertz growth",
    "±u -u log(u) +u_xx": "diffusion with Gompertz growth",
    "+u_xx": "the diffusion equation",
    "+(u^2)_xx": "the porous medium equation",
    "+(u^3)_xx": "the porous medium equation",
    "+u +u_xx": "Skellam's model: diffusion with exponential growth",
    "+u -u^2 +u_xx": "the Fisher–KPP equation",
    "+u -u^2 +(u^2)_xx": "the porous-Fisher equation",
    "+u -u^2 +(u^3)_xx": "a porous-Fisher equation",
    "+u -u^2 +u_xx ±(u^2)_xx": "Fisher–KPP with diffusion that depends on density",
    "+u -u^2 +u_xx ±(u^3)_xx": "Fisher–KPP with diffusion that depends on density",
    "+u -u^2 ±u_x +u_xx": "Fisher–KPP with drift",
    "-u +u^2 -u^3 +u_xx": "diffusion with a strong Allee effect (Nagumo's equation)",
    "+u +u^2 -u^3 +u_xx": "diffusion with a weak Allee effect",
    "+u -u^3 +u_xx": "the Allen–Cahn equation",
    "±u_x +u_xx": "the advection–diffusion equation",
    "±(u^2)_x +u_xx": "Burgers' equation",
    "±u_x ±(u^2)_x +u_xx": "diffusion with a drift that depends on density",
    "±(u^2)_x ±u_xxx": "the Korteweg–de Vries equation",
}
QUANTITIES = {  # each one's name, and the powers of u, x and t in its unit
    "growth_rate": ("growth rate", {"t": -1}),
    "doubling_time": ("doubling time", {"t": 1}),
    "carrying_capacity": ("carrying capacity", {"u": 1}),
    "diffusivity": ("diffusivity", {"x": 2, "t": -1}),
    "lag": ("lag", {"t": 1}),
}


def unit(units: Mapping[str, str], **powers: int) -> str:
    """The unit with these powers of u, x and t. It is empty if the data state none of them."""
    return symbolic_unit(units, powers) if units.keys() & powers else ""


def symbolic_unit(units: Mapping[str, str], powers: Mapping[str, float]) -> str:
    """The same, with [t] and the like for each unit that the data do not state."""
    powers, parts = {role: power for role, power in powers.items() if power}, []
    for role, power in powers.items():
        name = units.get(role, f"[{role}]")
        bare = name.isalpha() or role not in units or (power == 1 and len(powers) == 1)
        raised = "" if power == 1 else f"{power:.3g}".translate(RAISED)
        parts.append((name if bare else f"({name})") + raised)
    return " ".join(parts)


def usual_name(coefficients: Mapping[str, float | None]) -> str | None:
    """The name of the model that has these terms with these signs, if there is one."""
    signs = {term: "+" if value > 0 else "-" for term, value in coefficients.items() if value}
    for pattern, name in MODELS.items():
        wanted = {word[1:]: word[0] for word in re.split(" (?=[-+±])", pattern)}
        if wanted.keys() == signs.keys() == coefficients.keys() and all(
            wanted[term] in ("±", signs[term]) for term in wanted
        ):
            return name
    return None


def mechanisms(posterior: "Posterior") -> dict[str, float | None]:
    """The probability of some term for each mechanism in the library. None if it is unknown."""
    kinds = np.array([Term.parse(name).mechanism for name in posterior.terms])
    informed = ~np.isin(posterior.terms, posterior.unknown_terms)
    found: dict[str, float | None] = {}
    for kind in kinds.tolist():
        present = posterior.coefficients[:, kinds == kind].any(axis=1)
        found[kind] = float(posterior.weights @ present) if informed[kinds == kind].any() else None
    return found


def _joined(parts: list[str]) -> str:
    return " and ".join(parts) if len(parts) < 3 else f"{', '.join(parts[:-1])}, and {parts[-1]}"


def _amount(posterior: "Posterior", name: str, value: float) -> str:
    """A quantity's value with its unit."""
    units = posterior.units
    powers = QUANTITIES[name][1]
    named = units.keys() >= powers.keys()
    return f"{number(value)} {unit(units, **powers) if named else UNNAMED.get(name, '')}".strip()


def _spreading(posterior: "Posterior", diffusivity: Mapping[str, float]) -> str:
    amount = _amount(posterior, "diffusivity", diffusivity["mean"])
    if diffusivity["mean"] <= 0:
        return f"does not spread at its mean density (diffusivity {amount})"
    sparse, crowded = quantities.diffusivity(posterior, posterior.densities[[0, -1]]).T
    for chosen, word in ((crowded > sparse, "faster"), (crowded < sparse, "more slowly")):
        if posterior.weights @ chosen >= SURE:
            return f"spreads {word} where it is crowded (diffusivity {amount} at the mean density)"
    varies = posterior.weights @ (crowded != sparse) >= LIKELY
    return f"spreads with a diffusivity of {amount}{' at the mean density' if varies else ''}"


def _doings(posterior: "Posterior") -> list[str]:
    """What the population does, as far as the posterior says."""
    found = posterior.quantity_estimates()
    phrases = {"diffusion": "", "drift": "drifts", "growth or loss": ""}
    if found["diffusivity"]:
        phrases["diffusion"] = _spreading(posterior, found["diffusivity"])
    if found["doubling_time"]:
        time = _amount(posterior, "doubling_time", found["doubling_time"]["mean"])
        phrases["growth or loss"] = f"doubles every {time} while it is sparse"
    elif found["growth_rate"]:
        phrases["growth or loss"] = "shrinks where it is sparse"
    elif "growth_rate" not in posterior.unknown:
        phrases["growth or loss"] = "changes in number"
    chance = {kind: p or 0 for kind, p in mechanisms(posterior).items()}
    doings = [
        phrase if chance[kind] >= SURE else f"probably {phrase}"
        for kind, phrase in phrases.items()
        if phrase and chance.get(kind, 0) >= LIKELY
    ]
    if found["carrying_capacity"]:
        capacity = _amount(posterior, "carrying_capacity", found["carrying_capacity"]["mean"])
        doings.append(f"levels off at a density of {capacity}")
    return doings


def averaging(posteriors: Iterable["Posterior"]) -> str:
    """A sentence, if the quantities of these results are averages over x or t."""
    found = {name for posterior in posteriors for name in quantities.averaged_over(posterior)}
    over = [word for name, word in (("x", "positions"), ("t", "times")) if name in found]
    return f"The rates vary, and are averaged over the data's {_joined(over)}." if over else ""


def opening(posterior: "Posterior") -> str:
    """The headline: what the population does, and what the data cannot show."""
    doings = _doings(posterior)
    lag = posterior.lag
    if not doings:
        said = "" if posterior.unknown else "The data show no clear spreading, drift or growth."
    elif lag["inclusion"] < LIKELY:
        said = f"The population {_joined(doings)}."
    else:
        wait = "a lag" if lag["inclusion"] >= SURE else "a probable lag"
        time = _amount(posterior, "lag", lag["mean"])
        said = f"After {wait} of {time}, the population {_joined(doings)}."
    said += f" {averaging([posterior])}".rstrip()
    if unknown := [f"the {QUANTITIES[name][0]}" for name in posterior.unknown]:
        said += f" These data cannot show {' or '.join(unknown)}."
    return said.strip()


def ratios(comparison: "Comparison") -> list[dict[str, Any]]:
    """The rows of a comparison's table, as text. ``changed`` is whether 1 is ruled out."""
    rows = []
    for row in comparison.table().to_dict("records"):
        names = {"condition": row["condition"], "quantity": QUANTITIES[row["quantity"]][0]}
        if comparison.unknown(row["condition"], row["quantity"]):
            rows.append(names | {"ratio": "unknown", "interval": "–", "changed": False})
        elif not np.isnan(row["ratio"]):
            texts = {"ratio": number(row["ratio"]), "interval": interval(row)}
            rows.append(names | texts | {"changed": not row["low"] <= 1 <= row["high"]})
    return rows


def confounding(comparison: "Comparison") -> str:
    """A sentence that names the columns which change with the condition."""
    column = comparison.first.settings["compare"]
    others = " or ".join(comparison.confounders)
    return f"The effect of {column} cannot be told from that of {others}, which changes with it."


def differences(comparison: "Comparison") -> list[str]:
    """What each condition does to the quantities, in sentences."""
    sentences = [confounding(comparison)] if comparison.confounders else []
    rows = [row for row in ratios(comparison) if row["quantity"] != "doubling time"]
    for condition in list(comparison.fits)[1:]:
        changed: list[str] = []
        unclear: list[str] = []
        unknown: list[str] = []
        for row in (row for row in rows if row["condition"] == condition):
            name = f"the {row['quantity']}"
            if row["changed"]:
                changed.append(f"{row['ratio']} times {name} ({row['interval']})")
            else:
                (unknown if row["ratio"] == "unknown" else unclear).append(name)
        parts = [f"has {_joined(changed)}"] if changed else []
        if unclear:
            parts.append(f"shows no clear change in {' or '.join(unclear)}")
        said = ", and ".join(parts) or "has no quantity that can be compared"
        sentences.append(f"Against {comparison.reference}, {condition} {said}.")
        if unknown:
            sentences.append(f"These data cannot show its effect on {' or '.join(unknown)}.")
    averaged = averaging(comparison.posteriors.values())
    return [*sentences, averaged] if averaged else sentences
