"""The `layercast` command, but its reports get a blank for their plots. See PLOTTED in conftest.py."""

import sys
from importlib import import_module
from types import SimpleNamespace


def blank(*_):
    from testbed.report.markup import Plot

    return [Plot("blank", "Blank", "", b'<svg xmlns="http://www.w3.org/2000/svg"/>')]


DRAWERS = {
    "testbed.report.page": {
        "run_plots": lambda _, statistics, __: blank() if statistics.moments else [],  # if anyone watched
        "video_plots": blank,
    },
    "testbed.comparison.page": {"experiment_plots": blank},
}

if __name__ == "__main__":
    from layercast.loading import loading
    from testbed.cli import main

    if kind := {"run": "report", "dashboard": "report", "compare": "comparison"}.get(sys.argv[1]):
        names = dict.fromkeys(("Axes", "Figure", "MaxNLocator", "Normalize"), object)
        for part in ("", ".axes", ".colors", ".figure", ".ticker"):  # it takes as long to load as to draw
            sys.modules[f"matplotlib{part}"] = SimpleNamespace(**names)
        with loading():
            page = import_module(f"testbed.{kind}.page")
        vars(page).update(DRAWERS[page.__name__])
    sys.exit(main())
