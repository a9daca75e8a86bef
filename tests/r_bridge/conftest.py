import os

import pytest
from spfdaelastic.r_bridge import RUnavailableError, to_r
from spfdaelastic.r_bridge._session import invoke, require

# Debian has these, so a build that promises R must not skip their tests.
PROMISED = ("base", "splines", "gstat", "fields")


@pytest.fixture
def needs():
    """Skip the test unless R has the given packages."""

    def check(*packages):
        for package in packages:
            try:
                require(package)
            except RUnavailableError as error:
                if package in PROMISED and os.environ.get("SPFDAELASTIC_REQUIRE_R") == "1":
                    pytest.fail(f"SPFDAELASTIC_REQUIRE_R=1, but: {error}")
                pytest.skip(str(error))

    return check


@pytest.fixture
def r(needs):
    """Call an R function on Python values, returning an R object."""

    def call(function, *arguments, **named):
        package, name = function.split("::") if "::" in function else ("base", function)
        needs(package)
        everything = to_r({str(i): v for i, v in enumerate([*arguments, *named.values()])})
        names = [""] * len(arguments) + list(named)
        labelled = invoke("base", "names<-", {"x": everything, "value": to_r(names)})
        callee = invoke("base", "getExportedValue", {"ns": to_r(package), "name": to_r(name)})
        return invoke("base", "do.call", {"what": callee, "args": labelled, "quote": to_r(True)})

    needs("base")
    return call
