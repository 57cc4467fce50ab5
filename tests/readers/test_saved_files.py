"""Files as people save them give the image of clean ones, in every scene format."""

import contextlib
import gzip
import io
import locale
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import rjmlt
from rjmlt._files.images import write_image
from rjmlt._files.reading import decoded
from tests.support.mesh_writers import ENCODINGS, INDICES, XYZ, ply, png16

SCENES = {
    "json": """{
  "camera": {"type": "pinhole", "fov": 40.5, "resolution": [8, 8],
    "transform": {"position": [0, 0, 4], "look_at": [0, 0, 0], "up": [0, 1, 0]}},
  "primitives": [
    {"type": "point", "emission": 20.5, "transform": {"position": [1, 2, 3]}},
    {"type": "mesh", "file": "MESH", "smooth": true, "transform": {"scale": [SIGN1, 1, 1]},
      "bsdf": {"type": "lambert", "albedo": "IMAGE"}}
  ]
}""",
    "xml": """<scene version="3.0.0">
  <sensor type="perspective">
    <float name="fov" value="40.5"/>
    <transform name="to_world"><lookat origin="0 0 4" target="0 0 0" up="0 1 0"/></transform>
    <film type="hdrfilm"><integer name="width" value="8"/><integer name="height" value="8"/></film>
  </sensor>
  <emitter type="point">
    <rgb name="intensity" value="20.5"/><point name="position" value="1 2 3"/>
  </emitter>
  <shape type="KIND">
    <string name="filename" value="MESH"/>
    <transform name="to_world"><scale x="SIGN1"/></transform>
    <bsdf type="diffuse">
      <texture type="bitmap" name="reflectance"><string name="filename" value="IMAGE"/></texture>
    </bsdf>
  </shape>
</scene>""",
    "pbrt": """LookAt 0 0 4  0 0 0  0 1 0
Camera "perspective" "float fov" 40.5
Film "rgb" "integer xresolution" 8 "integer yresolution" 8
WorldBegin
LightSource "point" "rgb I" [20.5 20.5 20.5] "point3 from" [1 2 3]
Texture "t" "spectrum" "imagemap" "string filename" "IMAGE"
Material "diffuse" "texture reflectance" "t"
Scale SIGN1 1 1
Shape "plymesh" "string filename" "MESH"
""",
}
POINTS = [[-1, -1, 0], [1.25, -1, 0], [1.25, 0.5, 0], [-1, 0.5, 0]]
UVS = [[0, 0], [1, 0], [1, 1], [0, 1]]
GREYS = np.uint8([[0, 60], [200, 255]])
RGB = np.dstack([GREYS] * 3)
ALPHA = np.uint8([[255, 0], [9, 255]])


def square(encoding="binary_little_endian", faces=((0, 1, 2), (0, 2, 3)), sign=1) -> bytes:
    names = (*XYZ, "float nx", "float ny", "float nz", "float u", "float v")
    rows = [[sign * x, y, z, 0, 0, 1, *uv] for (x, y, z), uv in zip(POINTS, UVS, strict=True)]
    return ply(encoding, vertex=(names, rows), face=([INDICES], [[face] for face in faces]))


def saved(pixels, mode=None, format="PNG") -> bytes:
    image, stream = Image.fromarray(pixels), io.BytesIO()
    (image.quantize() if mode == "P" else image).save(stream, format)
    return stream.getvalue()


def rendered(folder: Path, format: str, mesh=None, image=None, sign="", edit=str.encode):
    """`mesh` and `image` are a name and its content; `edit` turns the scene's text into bytes."""
    mesh, image = mesh or ("m.ply", square()), image or ("t.png", saved(RGB))
    for name, content in (mesh, image):
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)
    words = {"MESH": mesh[0], "IMAGE": image[0], "SIGN": sign, "KIND": mesh[0].split(".")[1]}
    text = SCENES[format]
    for word, value in words.items():
        text = text.replace(word, value)
    (folder / f"scene.{format}").write_bytes(edit(text))
    return rjmlt.render(folder / f"scene.{format}", "pt", spp=1, threads=1, strict=True).image


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("saved")


@pytest.fixture(scope="module", params=SCENES)
def check(request, folder):
    clean = rendered(folder, request.param)
    assert len(np.unique(clean)) > 16

    def check(tolerance=0.0, **changes):
        image = rendered(folder, request.param, **changes)
        np.testing.assert_allclose(image, clean, rtol=tolerance)

    return check


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_unicode_with_windows_line_ends_and_tabs(check, encoding):
    check(
        image=("Gräy пол.png", saved(RGB)),
        edit=lambda text: text.replace("\n", "\r\n").replace("  ", "\t").encode(encoding),
    )


@pytest.mark.parametrize("name", ["Böden", "baño", "ÄÖÜ", "œuf"])
def test_names_in_the_western_code_page(check, name):
    check(image=(f"{name}/{name}.png", saved(RGB)), edit=lambda text: text.encode("cp1252"))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("łóżko", "cp1250"), ("пол", "cp1251"), ("テーブル", "cp932"), ("t", "utf-16-be")],
)
def test_text_that_cannot_be_decoded_with_certainty_says_how_to_save_it(check, name, encoding):
    with pytest.raises(rjmlt.SceneError, match=r"scene\.\w+: .*save .* as UTF-8"):
        check(image=(f"{name}.png", saved(RGB)), edit=lambda text: text.encode(encoding))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
@given(st.text(st.characters(codec="utf-8", exclude_characters="\ufeff\0")))
def test_unicode_is_never_taken_for_a_code_page(encoding, text):
    """UTF-16 that starts with a zero has the byte-order mark of UTF-32."""
    assert decoded(text.encode(encoding)) == text


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the names of files are Unicode")
def test_a_file_whose_own_name_is_in_a_code_page(check, folder):
    name = "b\udce4ll.png"
    check(image=(name, saved(RGB)), edit=lambda text: text.replace(name, "bäll.png").encode())


@pytest.mark.parametrize(
    "written",
    ["My Maps\\\\bärk.png", "My Maps\\bärk.png", ".\\my maps\\BÄRK.PNG", "My Maps//bärk.png"],
)
def test_paths(check, written):
    name = "My Maps/bärk.png"
    check(image=(name, saved(RGB)), edit=lambda text: text.replace(name, written).encode())


IMAGES = {
    "grey.png": saved(GREYS),
    "palette.png": saved(RGB, "P"),
    "alpha.png": saved(np.dstack([RGB, ALPHA])),
    "grey alpha.png": saved(np.dstack([GREYS, ALPHA])),
    "palette alpha.png": saved(np.dstack([RGB, ALPHA | 1]), "P"),
    "alpha.tga": saved(np.dstack([RGB, ALPHA]), format="TGA"),
    "misnamed.png": saved(RGB, format="BMP"),
}


@pytest.mark.parametrize("name", IMAGES)
def test_eight_bit_textures(check, name):
    check(image=(name, IMAGES[name]))


@pytest.mark.parametrize("channels", [[GREYS], [GREYS, ALPHA], [RGB], [RGB, ALPHA]], ids=range(4))
def test_sixteen_bit_textures(check, channels):
    check(1e-6, image=("t.png", png16(np.dstack(channels) * np.uint16(257))))


MESHES = {
    **{f"{encoding}.ply": square(encoding) for encoding in ENCODINGS},
    "quad.ply": square(faces=[(0, 1, 2, 3)]),
    "packed.ply.gz": gzip.compress(square()),
    "degenerate.ply": square(faces=[(0, 0, 0), (0, 1, 2), (1, 2, 1), (0, 2, 3), (3, 3, 2)]),
}


@pytest.mark.parametrize("name", MESHES)
def test_ply_meshes(check, name):
    check(mesh=(name, MESHES[name]))


def test_a_mirrored_mesh_that_a_transform_mirrors_back(check):
    check(1e-5, mesh=("m.ply", square(faces=[(2, 1, 0), (3, 2, 0)], sign=-1)), sign="-")


@pytest.fixture
def comma_locale(tmp_path, monkeypatch):
    if shutil.which("localedef"):  # Few Linux machines have such a locale installed.
        (tmp_path / "source").write_text('LC_NUMERIC\ndecimal_point ","\nEND LC_NUMERIC\n')
        command = ["localedef", "-c", "-i", tmp_path / "source", tmp_path / "comma"]
        subprocess.run(command, capture_output=True, check=False)
        monkeypatch.setenv("LOCPATH", str(tmp_path))
    before = locale.setlocale(locale.LC_NUMERIC)
    for name in ("comma", "de_DE.UTF-8", "de-DE"):
        with contextlib.suppress(locale.Error):
            locale.setlocale(locale.LC_NUMERIC, name)
            break
    else:
        pytest.skip("no locale with decimal commas, such as de_DE.UTF-8, is installed")
    yield
    monkeypatch.undo()
    locale.setlocale(locale.LC_NUMERIC, before)


def test_a_locale_with_decimal_commas(check, comma_locale):
    assert locale.localeconv()["decimal_point"] == ","
    check(mesh=("m.ply", square("ascii")))


VERTICES = "".join(
    "v {} {} {}\nvt {} {}\n".format(*point, *uv) for point, uv in zip(POINTS, UVS, strict=True)
)
CLEAN = VERTICES + "vn 0 0 1\nf 1/1/1 2/2/1 3/3/1\nf 1/1/1 3/3/1 4/4/1\n"
OBJS = {
    "negative": VERTICES + "vn 0 0 1\nf -4/-4/-1 -3/-3/-1 -2/-2/-1\nf -4/-4/-1 -2/-2/-1 -1/-1/-1",
    "polygon": VERTICES + "vn 0 0 1\nf 1/1/1 2/2/1 3/3/1 4/4/1",
    "zero normals": CLEAN.replace("vn 0 0 1", "vn 0 0 0"),
    "some zero normals": CLEAN.replace("vn 0 0 1", "vn 0 0 1\nvn 0 0 0").replace("3/1", "3/2"),
    "no normals": VERTICES + "f 1/1 2/2 3/3\nf 1/1 3/3 4/4",
    "absent library": "mtllib absent.mtl\nusemtl wood\n" + CLEAN,
    "degenerate": CLEAN + "v 0 -1 0\nf 1/1/1 1/1/1 1/1/1\nf 1/1/1 5/1/1 2/2/1",
    "decimal commas": CLEAN.replace(".", ","),
}


@pytest.mark.parametrize("format", ["json", "xml"])  # pbrt has no OBJ files.
def test_obj_meshes(folder, format):
    clean = rendered(folder, format, ("m.obj", CLEAN.encode()))
    assert len(np.unique(clean)) > 16
    for name, text in OBJS.items():
        image = rendered(folder, format, ("m.obj", text.encode()))
        np.testing.assert_array_equal(image, clean, name)


@pytest.mark.parametrize("format", SCENES)
def test_float_textures_agree(folder, format):
    images = []
    for name in ("f.pfm", "f.exr", "f.hdr"):
        write_image(folder / name, RGB / 256)
        images.append(rendered(folder, format, image=(name, (folder / name).read_bytes())))
    assert images[0].any()
    np.testing.assert_array_equal(images[1:], [images[0]] * 2)
