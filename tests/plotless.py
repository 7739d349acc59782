"""The `layercast` command, but a run's report gets a blank for its plots. See PLOTTED in conftest.py."""

import sys
from types import SimpleNamespace


def blank(*_):
    from testbed.report.markup import Plot

    return [Plot("blank", "Blank", "", b'<svg xmlns="http://www.w3.org/2000/svg"/>')]


DRAWERS = {
    "run_plots": lambda _, statistics, __: blank() if statistics.moments else [],  # as when nobody watched
    "video_plots": blank,
}

if __name__ == "__main__":
    from layercast.loading import loading
    from testbed.cli import main

    if sys.argv[1] in ("run", "dashboard"):
        names = dict.fromkeys(("Axes", "Figure", "MaxNLocator", "Normalize"), object)
        for part in ("", ".axes", ".colors", ".figure", ".ticker"):  # it takes as long to load as to draw
            sys.modules[f"matplotlib{part}"] = SimpleNamespace(**names)
        with loading():
            from testbed.report import page
        vars(page).update(DRAWERS)
    sys.exit(main())
