from pathlib import Path

from kronfw_spectra import Rooted, kronfw_methods, read_spectra

from kronfw.testing import check_features, check_method, check_reader


def test_the_plugin_keeps_the_contracts():
    check_reader(read_spectra, Path(__file__).with_name("sample.spectra"))
    check_features(Rooted())
    check_method(kronfw_methods()["spectra"])
