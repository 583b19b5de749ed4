from tests.firmware.conftest import either, host, images, uno  # noqa: F401 (fixtures)
from tests.hostctl.conftest import hostctl  # noqa: F401 (a fixture)
