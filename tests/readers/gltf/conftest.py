import pytest


@pytest.fixture
def load(tmp_path):
    return lambda file, **options: file.loaded(tmp_path, **options)
