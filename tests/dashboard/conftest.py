import pytest

from tests.dashboard import browsing


@pytest.fixture(scope="module")
def chromium():
    if browsing.CHROMIUM is None:
        pytest.skip("needs Chromium")
    with browsing.chromium() as browser:
        yield browser


@pytest.fixture
def browser(chromium):
    yield chromium
    for context in chromium.contexts:
        context.close()
