import signal

import pytest


@pytest.fixture(autouse=True, scope="session")
def heed_ctrl_c():
    """A shell starts background jobs with SIGINT ignored, and their children would inherit that."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)
