"""The twist of SHARP patches, against a closed form and against HMI's own keyword."""

import numpy as np
import pytest
from astropy.io import fits

from sharp_files import STEM, write_patch
from tdgen import MagnetogramError, to_cartesian
from tdgen_pipeline._maps.vector import read_patch


@pytest.mark.parametrize(("alpha", "center"), [(0.05, (76, 14)), (-0.02, (0.5, -30))])
def test_a_uniformly_twisted_spot_gives_its_alpha(tmp_path, alpha, center):
    patch = read_patch(write_patch(tmp_path, alpha, center))
    for line in (None, to_cartesian(1, center[0] - 1, center[1])):
        twist = patch.field.twist(line)
        assert twist.alpha == pytest.approx(alpha, rel=0.01)
        assert twist.error < 0.01 * abs(alpha)
    assert patch.covers(((center[0] - 5) % 360, center[1]))
    assert not patch.covers((center[0], center[1] + 5))
    assert not patch.covers((center[0] + 180, -center[1]))


def test_each_component_may_name_its_unit_in_its_own_way(tmp_path):
    path = write_patch(tmp_path, 0.05)
    fits.setval(path, "BUNIT", value="Mx/cm^2")
    with fits.open(tmp_path / f"{STEM}Bp.fits", mode="update") as units:
        units[0].data /= 10
        units[0].header["BUNIT"] = "mT"
    assert read_patch(path).field.twist().alpha == pytest.approx(0.05, rel=0.01)


def test_missing_pixels_are_left_out(tmp_path):
    path = write_patch(tmp_path, 0.05)
    with fits.open(path, mode="update") as units:
        units[0].data[70:75] = np.nan
    assert read_patch(path).field.twist().alpha == pytest.approx(0.05, rel=0.01)


def test_any_file_of_a_patch_leads_to_the_three_however_they_were_named(tmp_path):
    write_patch(tmp_path, -0.05, name="other.")
    write_patch(tmp_path, 0.05)
    for path in list(tmp_path.glob(f"{STEM}*")):
        path.rename(path.with_name(f"{path.stem.lower().replace('.', '_')}.fits"))
    stem = STEM.lower().replace(".", "_")
    (tmp_path / f"{stem}bitmap.fits").touch()
    for segment in ("br", "bp", "bt", "bitmap"):
        assert read_patch(tmp_path / f"{stem}{segment}.fits").field.twist().helicity == 1


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda path: path.unlink(), f"put {STEM}Bt.fits beside it"),
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "truncated"),
        (lambda path: fits.setval(path, "T_REC", value="2013.04.12"), "differ in their grid"),
        (lambda path: fits.setval(path, "CTYPE1", value="HPLN-TAN"), "hmi.sharp_cea_720s"),
        (lambda path: fits.delval(path, "CRVAL1"), "no coordinates"),
    ],
)
def test_a_faulty_sibling_is_named(tmp_path, damage, cause):
    path = write_patch(tmp_path, 0.05)
    damage(tmp_path / f"{STEM}Bt.fits")
    with pytest.raises(MagnetogramError, match=cause):
        read_patch(path)


@pytest.mark.parametrize("segment", ["magnetogram", "field", "azimuth"])
def test_a_patch_in_the_cameras_coordinates_is_refused_for_its_projection(tmp_path, segment):
    path = write_patch(tmp_path / "cea", 0.05).rename(tmp_path / f"hmi.sharp_720s.{segment}.fits")
    fits.setval(path, "CTYPE1", value="HPLN-TAN")
    with pytest.raises(MagnetogramError, match=r"not .* in the CEA projection.*hmi.sharp_cea_720s"):
        read_patch(path)


def test_the_real_patch_has_hmis_twist_and_its_mirror_image_the_opposite(data, tmp_path):
    paths = sorted((data / "vector").glob("*.fits"))
    for path in paths:
        values, header = fits.getdata(path, header=True)
        cards = {key: header[key] for key in header if key[:2] in ("CT", "CD") or "CRV" in key}
        cards |= {key: header[key] for key in ("CRPIX1", "CRPIX2", "T_REC")}
        sign = -1 if ".Bp." in path.name else 1
        fits.writeto(tmp_path / path.name, sign * values[:, ::-1], fits.Header(cards))
    real, mirrored = (read_patch(p).field.twist() for p in (paths[0], tmp_path / paths[0].name))
    assert real.alpha == pytest.approx(header["MEANALP"], rel=0.05)
    assert mirrored.alpha == pytest.approx(-real.alpha)
