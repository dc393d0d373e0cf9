"""A sentence for a methods section, and the works that it cites."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ...equation import ends_of
from ..read.options import items

if TYPE_CHECKING:
    from ..results.posterior import Posterior

WORKS = {
    "Martina-Perez et al., 2021": "Martina-Perez, Simpson and Baker (2021). Bayesian uncertainty "
    "quantification for data-driven equation learning. Proc. R. Soc. A 477, 20210426. "
    "doi:10.1098/rspa.2021.0426",
    "Rudy et al., 2017": "Rudy, Brunton, Proctor and Kutz (2017). Data-driven discovery of partial "
    "differential equations. Sci. Adv. 3, e1602614. doi:10.1126/sciadv.1602614",
    "Cornuet et al., 2012": "Cornuet, Marin, Mira and Robert (2012). Adaptive multiple importance "
    "sampling. Scand. J. Stat. 39, 798–812. doi:10.1111/j.1467-9469.2011.00756.x",
    "Kaptanoglu et al., 2022": "Kaptanoglu et al. (2022). PySINDy: a comprehensive Python package "
    "for robust sparse system identification. J. Open Source Softw. 7, 3994. "
    "doi:10.21105/joss.03994",
    "Schälte et al., 2022": "Schälte, Klinger, Alamoudi and Hasenauer (2022). pyABC: efficient and "
    "robust easy-to-use approximate Bayesian computation. J. Open Source Softw. 7, 4304. "
    "doi:10.21105/joss.04304",
    "Singh et al., 2005": "Singh, Xie and Strawderman (2005). Combining information from "
    "independent sources through confidence distributions. Ann. Stat. 33, 159–183. "
    "doi:10.1214/009053604000001084",
}


def _how(settings: Mapping[str, Any]) -> str:
    if settings["method"] == "weak":
        sampler = "adaptive importance sampling (Cornuet et al., 2012) of a Gaussian likelihood"
        if settings["tolerances"]:  # a stored result says how it was made
            sampler = "sequential approximate Bayesian computation in pyABC (Schälte et al., 2022)"
        return (
            "its own method 'weak', which builds on the approach of Martina-Perez et al., 2021: "
            f"spike-and-slab priors, and {sampler}"
        )
    learner = "PDE-FIND (Rudy et al., 2017) in PySINDy (Kaptanoglu et al., 2022)"
    if settings.get("learner"):
        learner = "our own learner"
    return (
        f"Bayes-PDE-FIND (Martina-Perez et al., 2021): a spike-and-slab prior from {learner}, and "
        "approximate Bayesian computation by rejection in pyABC (Schälte et al., 2022)"
    )


def _inference(posterior: "Posterior") -> str:
    """What was inferred, and how, as the end of a sentence."""
    settings = posterior.settings
    version = settings["versions"]["bayes-pde-find"]
    what = "the terms and coefficients of a partial differential equation"
    if settings.get("terms"):
        what = f"the coefficients of the terms {', '.join(settings['terms'])}"
    priors = [f"{term} was {p}" for term, p in posterior.stated.items()]
    stated = f" In the prior, {'; '.join(priors)}." if priors else ""
    return f"{what} with bayes-pde-find {version}, using {_how(settings)}.{stated}"


def methods(posterior: "Posterior") -> str:
    """How a fit was made."""
    settings = posterior.settings
    if not settings["draws"]:
        version = settings["versions"]["bayes-pde-find"]
        return f"We analysed the profiles with bayes-pde-find {version}, which fitted no equation."
    left, right = ends_of(settings["solved_boundary"])
    ends = f"{left} ends" if left == right else f"the left end {left} and the right end {right}"
    model = f"The equation was solved in {settings['geometry']} geometry, with {ends}"
    if settings.get("forward"):
        model = "The data were compared with our own forward model"
    if settings["method"] == "paper":
        model += f", and the tolerance was {settings['tolerances'][-1]:.3g}"
    return (
        f"We inferred {_inference(posterior)} {model}. The posterior has "
        f"{settings['effective_samples']:,} effective samples (seed {settings['seed']})."
    )


def blocks(posterior: "Posterior") -> str:
    """What the blocks of its comparison are called, if there are any."""
    return " and ".join(items(posterior.settings.get("within")))


def comparison_methods(posterior: "Posterior") -> str:
    """How a comparison was made, from the `posterior` of one of its conditions."""
    text = (
        f"For each condition apart, we inferred {_inference(posterior)} We give the medians and "
        "90 % intervals of the ratios of independent draws from the conditions' posteriors."
    )
    if within := blocks(posterior):
        text += (
            f" We did so within each {within}, and combined those ratios by their normal scores "
            "(Singh et al., 2005)."
        )
    return text


def works(text: str) -> list[str]:
    """The references that `text` cites."""
    return [reference for citation, reference in WORKS.items() if citation in text]
