import pytest

pytest.register_assert_rewrite("harness")

from harness import Daemon, rig  # noqa: E402


@pytest.fixture
def serve(tmp_path):
    """Starts daemons on free ports and the manual clock. `None` is the built-in rig."""
    started = []

    def start(text, *arguments, clock="manual", **options):
        started.append(Daemon(tmp_path, text, [*arguments, "--clock", clock], **options))
        return started[-1]

    yield start
    for daemon in started:
        daemon.stop()


@pytest.fixture
def daemon(serve):
    return serve(rig())
