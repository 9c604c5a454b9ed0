import pytest

from virtual.bench import VirtualDevice


@pytest.fixture(scope="module")
def runtime():
    return "micropython"


@pytest.fixture(scope="module")
def launch(runtime, tmp_path_factory):
    def start(source=None, *flags):
        folder = tmp_path_factory.mktemp("device")
        return VirtualDevice(folder, source, ("--runtime", runtime, *flags)).wait_until_listening()

    return start


@pytest.fixture(scope="module")
def board(launch):
    with launch() as device:
        yield device
