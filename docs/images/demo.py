"""Draw the README's picture from the synthetic city: `python docs/images/demo.py`."""

from pathlib import Path

from matplotlib import rcParams
from matplotlib.figure import Figure

import fastbilevel as fb

rcParams["font.size"] = 9
solution = fb.solve(fb.datasets.city())
figure = Figure((11.5, 5.6), layout="constrained")
axes = figure.subplot_mosaic("ABC;ABD", width_ratios=[1, 1, 1.5])
figure.get_layout_engine().set(wspace=0.06, hspace=0.06)
figure.suptitle("A synthetic city of 2,600 customers and 43 cells: discounts move downloads out of the peaks")
for discounted, map_axes, cell_axes in (False, "A", "C"), (True, "B", "D"):
    drawn = fb.plot.satisfaction(solution, "streaming", "standard", discounted=discounted, ax=axes[map_axes])
    worst_cell = drawn.get_yticklabels()[0].get_text()
    fb.plot.traffic(solution, worst_cell, discounted=discounted, ax=axes[cell_axes])
axes["A"].images[0].colorbar.remove()
axes["B"].set(yticks=[], ylabel="")
axes["D"].get_legend().remove()
figure.savefig(Path(__file__).with_suffix(".png"), dpi=130, metadata={"Software": None})
