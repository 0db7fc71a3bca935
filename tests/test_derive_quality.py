"""`clod derive ground` and `noise` on public scans, against the classes that those came with."""

import laspy
import numpy as np
import pytest

SMRF_ON_ISPRS = 0.831


def derived_for(clod, scan, folder, *steps):
    clod("build", scan, "-o", folder / "site")
    for step in steps:
        clod("derive", step, folder / "site")
    clod("query", folder / "site", "-o", folder / "derived.las")
    return laspy.read(folder / "derived.las")


def kappa(las):
    """Cohen's, between the stored ground and the derived."""
    ours, theirs = np.array(las.derived_class) == 2, np.array(las.classification) == 2
    by_chance = ours.mean() * theirs.mean() + (1 - ours.mean()) * (1 - theirs.mean())
    return (np.mean(ours == theirs) - by_chance) / (1 - by_chance)


def test_the_ground_of_the_isprs_samples(clod, shared, tmp_path):
    samples = sorted((shared / "datasets/isprs").glob("*.laz"))
    assert len(samples) == 8
    assert (
        np.mean([kappa(derived_for(clod, scan, tmp_path, "ground")) for scan in samples])
        > SMRF_ON_ISPRS + 0.03
    )


@pytest.mark.parametrize(("name", "least"), [("ahn3_delft", 0.94), ("ign_rgb_nir", 0.82)])
def test_injected_noise_and_then_the_ground_of_a_real_scan(clod, shared, tmp_path, name, least):
    las, random = laspy.read(shared / f"clouds/{name}.laz"), np.random.default_rng(5)
    low = random.choice(np.flatnonzero(np.array(las.classification) == 2), 300, replace=False)
    high = random.choice(np.flatnonzero(np.array(las.classification) != 2), 300, replace=False)
    z, truth = np.array(las.z), np.ones(len(las), np.uint8)
    z[low] -= random.uniform(3, 30, 300)
    z[high] += random.uniform(30, 200, 300)
    truth[low], truth[high] = 7, 18
    las.z, las.user_data = z, truth
    las.write(tmp_path / "noisy.las")
    found = derived_for(clod, tmp_path / "noisy.las", tmp_path, "noise", "ground")
    for kind in (7, 18):
        assert np.mean(found.derived_class[found.user_data == kind] == kind) > 0.95
    assert np.mean(found.derived_class[found.user_data == 1] > 2) < 0.001
    assert kappa(found) > least
