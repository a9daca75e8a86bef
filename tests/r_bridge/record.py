"""Record R's answers to `calls`, for the tests that run without R.

With fda, fdasrvf and geofd installed, run ``python -m tests.r_bridge.record``.
"""

from pathlib import Path

import numpy as np
from spfdaelastic.r_bridge._session import package_version

from spfdaelastic import r_bridge

from . import calls

RECORDING = Path(__file__).with_name("r_outputs.npz")


def main():
    arrays = calls.draw()
    inputs = calls.inputs(arrays)
    packages = "base", "fda", "fdasrvf", "geofd"
    arrays["versions"] = [f"{package} {package_version(package)}" for package in packages]
    for name, call in calls.CALLS.items():
        for i, value in enumerate(call.run(getattr(r_bridge, call.package), inputs)):
            arrays[f"{name}.{i}"] = value
    for name, value in calls.fits(r_bridge.geofd, inputs).items():
        arrays[f"fit.{name}"] = value
    np.savez_compressed(RECORDING, **arrays)


if __name__ == "__main__":
    main()
