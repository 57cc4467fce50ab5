"""Shapes after the first of their kind take shortcuts, which must change no result and no error."""

import numpy as np
import pytest

from rjmlt import SceneError, SceneWarning, load_scene
from rjmlt._runtime.fingerprint import fingerprint

# For each format: the file around the shapes, and a shape of a kind, stretched and moved along x.
FORMATS = {
    "xml": (
        '<scene version="3.0.0"><sensor type="perspective"/><emitter type="constant"/>\n{}</scene>',
        '<shape type="{}"><transform name="to_world"><scale x="{}"/><rotate y="1" angle="30"/>'
        '<translate x="{}" z="9"/></transform></shape>\n',
    ),
    "pbrt": (
        'Camera "perspective" WorldBegin LightSource "infinite"\n{}',
        'AttributeBegin Translate {2} 0 9 Rotate 30 0 1 0 Scale {1} 1 1 Shape "{0}" AttributeEnd\n',
    ),
}


def load(folder, suffix, *shapes):
    around, one = FORMATS[suffix]
    path = folder / f"scene.{suffix}"
    path.write_text(around.format("".join(one.format(*shape) for shape in shapes)))
    return load_scene(path)


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_shape_is_the_same_among_others_as_alone(tmp_path, suffix):
    kinds = ("sphere", "disk", "cylinder")
    shapes = [(kind, scale, x) for kind in kinds for scale, x in ((1, 0), (1, 2.5), (2, 6))]
    together = load(tmp_path, suffix, *shapes)
    alone = [load(tmp_path, suffix, shape) for shape in shapes]
    for part in ("shapes", "instances"):
        expected = [item for scene in alone for item in getattr(scene, part)]
        assert fingerprint(getattr(together, part)) == fingerprint(expected)
    with pytest.raises(ValueError, match="WRITEABLE"):
        np.asarray(together.shapes[1].transform).setflags(write=True)


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize(
    ("x", "cause"), [("1e13", "beyond"), ("1" + "0" * 39, "not finite"), ("1.2.3", "not a number")]
)
def test_an_error_in_a_later_shape_has_its_line(tmp_path, suffix, x, cause):
    with pytest.raises(SceneError, match=f"line 5.*{cause}"):
        load(tmp_path, suffix, *[("sphere", 1, 0)] * 3, ("sphere", 1, x))


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_later_shape_without_area_is_left_out(tmp_path, suffix):
    with pytest.warns(SceneWarning, match="line 3.*flattens"):
        assert len(load(tmp_path, suffix, ("sphere", 1, 0), ("sphere", 0, 0)).shapes) == 1
