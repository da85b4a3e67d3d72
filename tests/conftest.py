"""Shared set-up: which tests run, where the real data are, repeatable property tests, and no skipping in CI."""

import gc
import json
import os
from functools import cache
from pathlib import Path

# One BLAS thread, whichever library it is, and before numpy loads: the tests already run side by side.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1", VECLIB_MAXIMUM_THREADS="1")

import pytest
from hypothesis import HealthCheck, settings

import mortxl as mx
from tests.rig.office import require_libreoffice

settings.register_profile(
    "repeatable",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("repeatable")

# Workbooks and syntax trees are many small objects, which Python would otherwise search for cycles very often.
gc.set_threshold(50_000)


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests marked slow or libreoffice")


@pytest.hookimpl(tryfirst=True)  # so that -m sees the marker added here
def pytest_collection_modifyitems(config, items):
    quick, others = [], []
    for item in items:
        if "libreoffice" in item.fixturenames:
            item.add_marker("libreoffice")
        is_quick = not (item.get_closest_marker("slow") or item.get_closest_marker("libreoffice"))
        (quick if is_quick else others).append(item)
    if not config.getoption("slow"):
        config.hook.pytest_deselected(items=others)
        items[:] = quick


def pytest_collection_finish():
    gc.collect()
    gc.freeze()  # what is loaded by now lasts to the end, so it need not be searched again


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """MORT_BASIS keeps ranges on disk, and no test may put them in the user's own folder."""
    os.environ["MORTXL_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def libreoffice():
    """A test that asks for this, itself or through a fixture, is marked libreoffice, and skips if that is missing."""
    require_libreoffice()


@pytest.fixture(scope="session")
def real_data():
    """The folder that holds data/hmd, data/formats and reference, which are not ours to distribute."""
    folder = os.environ.get("MORTXL_TEST_DATA")
    if not folder or not Path(folder, "data", "hmd").is_dir():
        pytest.skip("set MORTXL_TEST_DATA to a folder with data/hmd, data/formats and reference")
    return Path(folder)


@pytest.fixture(scope="session")
def hmd(real_data):
    """hmd("USA", "male") is that population's whole table."""
    return cache(lambda country, sex: mx.read(real_data / "data" / "hmd" / country, sex=sex))


@pytest.fixture(scope="session")
def reference(real_data):
    """reference("stmomo_clip0") is that file's content: results of the established R packages."""
    return cache(lambda name: json.loads((real_data / "reference" / f"{name}.json").read_text("utf-8")))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("MORTXL_TEST_NO_SKIP"):
        report.outcome = "failed"
        report.longrepr = f"Nothing may be skipped in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def danes():
    """Danish men aged 60-95, 1980-2012."""
    return mx.sample(sex="male").select(ages=(60, 95), years=(1980, 2012))
