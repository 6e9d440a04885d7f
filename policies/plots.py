"""The policy map that the decision models draw."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from policies.markov import Integers

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def policy_map(axes: "Axes", actions: Integers, name: Callable[[int], str], across: Integers, up: Integers) -> None:
    """Colour `actions`, a table of `across` by `up`: orange for a negative label (maintenance), blue for production."""
    from matplotlib import colormaps, colors, patches

    labels, codes = np.unique(actions, return_inverse=True)
    top, step = max(labels.max(), 1), up[1] - up[0]
    shades = ["#e8833a" if label < 0 else colormaps["Blues"](0.1 + 0.6 * label / top) for label in labels]
    axes.imshow(
        codes.reshape(actions.shape).T,
        cmap=colors.ListedColormap(shades),
        vmin=-0.5,
        vmax=len(labels) - 0.5,
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        extent=(across[0] - 0.5, across[-1] + 0.5, up[0] - step / 2, up[-1] + step / 2),
    )
    axes.locator_params(integer=True)
    keys = [patches.Patch(color=shade, label=name(label)) for shade, label in zip(shades, labels, strict=True)]
    axes.legend(handles=keys[:: 1 + len(keys) // 12], loc="upper left", bbox_to_anchor=(1.01, 1))
