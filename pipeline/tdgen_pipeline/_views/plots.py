"""A run's charts as files for a paper, each with its numbers."""

import os
from typing import Any

from matplotlib.figure import Figure
from numpy.typing import NDArray

from tdgen import TdgenError

from .._results.folder import as_run
from .._results.run import Run
from .chart import Chart, Plot, columns_of
from .charts import CHARTS


def chart_table(
    run: Run | str | os.PathLike[str], chart: str | Plot, **options: Any
) -> dict[str, NDArray[Any]]:
    """Return the numbers behind a chart, as columns of one length that suit `pandas.DataFrame`.

    `chart` is its function, such as `plot_decay_index`, or its name, such as ``"decay_index"``.
    The `options` are that function's.
    """
    run = as_run(run)
    return columns_of(_chart(chart, run).draw(run, Figure().add_subplot(), **options))


def _chart(name: str | Plot, run: Run) -> Chart:
    found = CHARTS.get(name) if isinstance(name, str) else getattr(name, "chart", None)
    if not found:
        raise TdgenError(f"there is no chart {name!r}: the charts are {', '.join(CHARTS)}")
    found.require(run)
    return found
