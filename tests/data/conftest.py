import pytest

from kronfw._data import ReadOptions, read_file


@pytest.fixture
def read():
    """Read a file, with the ``read.*`` options as plain keywords."""

    def read(path, labels=None, image_shape=None, missing="auto", labels_column=None, **options):
        options["labels"] = labels_column
        return read_file(
            path,
            labels=labels,
            image_shape=image_shape,
            missing=missing,
            options=ReadOptions(**options),
        )

    return read


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes exactly as given, under an awkward name."""

    def save(content, name="my dätä, [1].csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
