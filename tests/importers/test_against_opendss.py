"""Imported models give the fault voltages that OpenDSS does."""

import pytest
from support.imported import OWN, OWN_NAMES, PUBLIC, PUBLIC_NAMES, differences_pu, public_model


@pytest.mark.parametrize("name", OWN_NAMES)
def test_our_own_models(name, tmp_path):
    # A plant's current is not in proportion to the voltage, and the two programs have it fall differently.
    assert max(differences_pu(OWN / f"{name}.dss", "Line.head", tmp_path, 30)) < (1e-3 if name == "plants" else 2e-4)


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="the test feeders are not ours to ship, and ../shared is absent")
@pytest.mark.parametrize("name", PUBLIC_NAMES)
def test_the_public_feeders(name, tmp_path):
    assert max(differences_pu(*public_model(name), tmp_path, 8)) < 1e-3
