from collections import Counter

from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

LONGEST_FILE = "test_agreement.py"


def pytest_configure(config):
    config.option.loadscopereorder = False  # xdist is to keep the order below


def pytest_collection_modifyitems(config, items):
    """On several cores the longest file starts first, and then those with the most tests."""
    if hasattr(config, "workerinput"):
        sizes = Counter(item.path for item in items)
        items.sort(key=lambda item: (item.path.name != LONGEST_FILE, -sizes[item.path]))
