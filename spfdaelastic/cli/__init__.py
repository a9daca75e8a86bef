"""The ``spfdaelastic`` command."""

import click

from .. import __version__
from ._check_r import check_r
from ._cluster import cluster
from ._demo import demo
from ._krige import krige
from ._validate import validate
from ._variogram import variogram

__all__ = ["main"]


@click.group(
    commands=[demo, variogram, krige, validate, cluster, check_r],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="spfdaelastic")
def main() -> None:
    """Krige and cluster curves observed at sites, by their amplitude and their phase.

    \b
    Examples:
      spfdaelastic demo --out demo
      spfdaelastic krige ozone.csv --at -74.4,40.3 --out out
      spfdaelastic krige --help
    """
