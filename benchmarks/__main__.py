import logging
import pkgutil
import sys
from importlib import import_module
from pathlib import Path

from benchmarks.common import NoDataError

_PREFIX = "bench_"


def main(wanted: list[str]) -> None:
    logging.getLogger("rtbci").setLevel(logging.ERROR)
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    names = [module.name.removeprefix(_PREFIX) for module in modules if _PREFIX in module.name]
    if unknown := set(wanted) - set(names):
        sys.exit(f"No benchmark is called {', '.join(unknown)}. There are: {', '.join(names)}.")
    for name in wanted or names:
        print(f"\n{name}", flush=True)
        try:
            for figure in import_module(f"benchmarks.{_PREFIX}{name}").measure():
                print(figure, flush=True)
        except NoDataError:
            print("  the rest is skipped: set RTBCI_TEST_DATA to the folder of public recordings")


if __name__ == "__main__":
    main(sys.argv[1:])
