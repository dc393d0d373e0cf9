"""A diagram of Algorithm 2."""

from itertools import pairwise

from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from ..plots import BLUE, GREY, ORANGE, RED

# Each box's text, place and colour.
BOXES = {
    "samples": ("Noisy samples\nof one experiment", (0, 0), RED),
    "exploration": ("Exploration\nhalf", (-1, -1), RED),
    "inference": ("Inference\nhalf", (1, -1), RED),
    "estimates": ("PDE-FIND gives an\nequation for each", (-1, -2), ORANGE),
    "mean": ("Their mean gives\nprofiles with little noise", (1, -2), RED),
    "prior": ("Spike-and-slab\nprior", (-1, -3), GREY),
    "abc": ("ABC: draw an equation, solve it,\nand keep it if it comes within ε", (0, -4), BLUE),
    "posterior": ("Posterior\nover equations", (0, -5), BLUE),
}
PATHS = (
    ("samples", "exploration", "estimates", "prior", "abc", "posterior"),
    ("samples", "inference", "mean", "abc"),
)


def workflow() -> Figure:
    """The two halves of the samples, on their ways to the posterior."""
    figure = Figure((6, 5.2))
    ax = figure.add_subplot(xlim=(-2.1, 2.1), ylim=(-5.4, 0.4))
    ax.set_axis_off()
    boxes = {}
    for name, (text, (x, y), colour) in BOXES.items():
        frame = {"boxstyle": "round,pad=0.5", "fc": to_rgba(colour, 0.2), "ec": colour}
        boxes[name] = ax.text(x, y, text, ha="center", va="center", fontsize=11, bbox=frame)
    for path in PATHS:
        for first, second in pairwise(path):
            ends = {
                "patchA": boxes[first].get_bbox_patch(),
                "patchB": boxes[second].get_bbox_patch(),
            }
            arrow = {"arrowstyle": "-|>", "color": "black", **ends}
            ax.annotate("", BOXES[second][1], BOXES[first][1], arrowprops=arrow)
    return figure
