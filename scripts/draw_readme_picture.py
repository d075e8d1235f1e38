"""Remake docs/design.png:  python -m scripts.draw_readme_picture"""

from pathlib import Path

import numpy as np

import designdb
from designdb import latin
from designdb.study import plots

N = 30


def main() -> None:
    panels = {
        "random Latin": latin.centres(latin.random_levels(N, 2, np.random.default_rng(0))),
        "minimax, Latin": designdb.get(N, 2, "minimax").points,
        "minimax, free": designdb.get(N, 2, "minimax", latin=False).points,
        "periodic-minimax, free": designdb.get(N, 2, "periodic-minimax", latin=False).points,
    }
    figure = plots.new_figure(8.4, 2.55)
    for axes, (title, points) in zip(figure.subplots(1, 4), panels.items(), strict=True):
        radius = plots.draw_cells(axes, np.array(points), title.startswith("periodic"))
        axes.set(xticks=[], yticks=[])
        axes.set_title(title, fontsize=10)
        axes.set_xlabel(f"covering radius {radius:.3f}", fontsize=9)
    path = Path(__file__).parent.parent / "docs" / "design.png"
    path.write_bytes(plots.rendered(figure, "png"))


if __name__ == "__main__":
    main()
