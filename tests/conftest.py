import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import nx_partnet
import unset

settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=60, database=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", parent=settings.get_profile("quick"), max_examples=1500)
settings.load_profile("quick")  # pytest --hypothesis-profile thorough overrides it


@pytest.fixture(scope="session", autouse=True)
def _no_read_of_unset_memory():
    unset.spoil(nx_partnet)


@pytest.fixture(scope="session")
def data():
    """The folder of real datasets."""
    folder = Path(os.environ.get("NX_PARTNET_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no datasets at {folder}; set NX_PARTNET_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def cases(data):
    """Exported files with their right readings, beside the datasets."""
    if not (folder := data.parent / "cases").is_dir():
        pytest.skip(f"no exported files at {folder}, beside NX_PARTNET_DATA")
    return folder
