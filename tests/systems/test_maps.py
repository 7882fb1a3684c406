import numpy as np
import pytest
from PIL import Image

from mesa_ecology.models import ContactProcess, PredatorPrey

STATES = [[1, 0, 2, 1], [0, 0, 1, 1], [2, 1, -1, 0]]
CLEAN = "1,0,2,1\n0,0,1,1\n2,1,-1,0\n"
ESRI = "ncols 4\nnrows 3\nxllcorner 0\nyllcorner 0\ncellsize 30\nNODATA_value -9999\n1 0 2 1\n0 0 1 1\n2 1 -9999 0\n"


def written(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "  "),
        CLEAN.replace(",", ", "),
        CLEAN.replace("\n", "\r\n") + "\r\n,,,\r\n",
        CLEAN.replace("\n", ",\n"),
        "sep=;\n" + CLEAN.replace(",", ",0;"),
        "A,B,C,D\n" + CLEAN,
        "0,1,2,3\n" + CLEAN,
        ",0,1,2,3\n0,1,0,2,1\n1,0,0,1,1\n2,2,1,-1,0\n",
        '"","V1","V2","V3","V4"\n"1",1,0,2,1\n"2",0,0,1,1\n"3",2,1,NA,0\n',
        '"V1" "V2" "V3" "V4"\n"1" 1 0 2 1\n"2" 0 0 1 1\n"3" 2 1 NA 0\n',
        "north,1,0,2,1\nmiddle,0,0,1,1\nsouth,2,1,-1,0\n",
        "1,1,0,2,1\n2,0,0,1,1\n3,2,1,-1,0\n",
        "Survey of the meadow\n\n" + CLEAN,
        "Prey,EMPTY,predator,prey\nempty,Empty,PREY,prey\nPredator,prey,Destroyed,empty",
        "1.0,0.0,2.0,1.0\n0e0,0,1,1\n2,1,nan,0\n",
        ESRI,
        ESRI.upper().replace("\n", "\r\n").encode("utf-8-sig"),
        ESRI.replace("1 0 2 1\n", "1 0\n2 1 ").replace("-9999", "255"),
    ],
)
def test_a_map_reads_the_same_however_it_was_saved(content, tmp_path):
    assert PredatorPrey(initial=written(tmp_path, "map.csv", content)).states.tolist() == STATES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,0,2\n0,1\n", "row 2: it has 2 cells, but row 1 has 3"),
        ("1,0,2\n0,pray,1\n", "row 2, site 2: Unknown value 'pray'. Did you mean 'prey'"),
        ("pray,empty,prey\nprey,prey,prey\nprey,prey,prey\n", "row 1, site 1: Unknown value 'pray'"),
        ("pray,pray,pray\nprey,prey,prey\nprey,prey,prey\n", "row 1, site 1: Unknown value 'pray'"),
        ("1,0,2\n0,,1\n", "row 2, site 2: The cell is empty"),
        ("1,0,2\n,,\n0,1,1\n", "row 2"),
        ("1,0,\n0,1,1\n", "row 1, site 3: The cell is empty"),
        ("1,0,2\n0,0.5,1\n", "row 2, site 2: Unknown value '0.5'"),
        ("0,1,2\n1,1,0\n1,0,0\n", "row 1: 0, 1, 2 could be labels or sites"),
        (",0,1,2\n0,0,1,1\n1,2,0,0\n1,1,1,0\n", "row 1: its first cell is not a state"),
        ("#DIV/0!,0,1,2\n0,0,1,1\n1,2,0,0\n", "row 1"),
        ("prey\n1\n0\n1\n", "row 1: names above numbers"),
        ("pray\nprey\nempty\n", "row 1, site 1: Unknown value 'pray'"),
        ("\n\n", "is empty"),
        (b"1,0\n\xe9,1\n", "line 2: this is not UTF-8"),
        (ESRI.replace("0 0 1 1", "0 0 1"), "row 8: the header promises 3 rows of 4 values, and 11 follow"),
    ],
)
def test_a_wrong_or_ambiguous_map_names_its_row_and_cause(content, message, tmp_path):
    with pytest.raises(ValueError, match=f"initial: .*map.csv.*{message}"):
        PredatorPrey(initial=written(tmp_path, "map.csv", content))


def test_pictures_and_arrays_are_maps(tmp_path):
    colours = np.array([(255, 255, 255), (0x56, 0xB4, 0xE9), (0xD5, 0x5E, 0), (0, 0, 0)], dtype=np.uint8)
    Image.fromarray(colours[STATES]).save(tmp_path / "colours.png")
    Image.fromarray(np.dstack([np.maximum(STATES, 0), 255 * (np.array(STATES) >= 0)]).astype(np.uint8)).save(
        tmp_path / "levels.png"
    )
    np.save(tmp_path / "floats.npy", np.where(np.array(STATES) < 0, np.nan, STATES))
    np.save(tmp_path / "names.npy", np.array(["empty", "Prey", "predator", "destroyed"])[STATES])
    for file in tmp_path.iterdir():
        assert PredatorPrey(initial=file).states.tolist() == STATES, file.name
    assert PredatorPrey(initial=np.ma.masked_less(STATES, 0)).states.tolist() == STATES


@pytest.mark.parametrize("mode", ["1", "L", "P", "RGB", "RGBA", "I;16"])
def test_in_a_picture_of_habitat_white_is_habitable(mode, tmp_path):
    habitat = np.array(STATES) > 0
    picture = (
        Image.fromarray(habitat.astype(np.uint16) * 65535) if mode == "I;16" else Image.fromarray(habitat).convert(mode)
    )
    picture.save(tmp_path / "habitat.png")
    assert ((PredatorPrey(habitat=tmp_path / "habitat.png").states >= 0) == habitat).all()


def test_other_files_get_a_clear_message(tmp_path):
    Image.new("RGB", (3, 3), (10, 200, 30)).save(tmp_path / "green.png")
    np.save(tmp_path / "objects.npy", np.array([[{}]], dtype=object))
    cases = {
        "green.png": "row 1, site 1: the colour #0AC81E",
        "objects.npy": "not a .npy array",
        "none.csv": "Cannot read",
        written(tmp_path, "map.doc", "hello").name: "not a kind of map",
    }
    for name, message in (cases | {written(tmp_path, "text.png", "hello").name: "not a readable PNG"}).items():
        with pytest.raises(ValueError, match=f"habitat: .*{message}"):
            PredatorPrey(habitat=tmp_path / name)


@pytest.mark.parametrize("content", ["1,1,0,1\n", "1\n1\n0\n1\n", "cover\nyes\nTRUE\nNA\n1\n"])
def test_a_ring_takes_a_row_or_a_column(content, tmp_path):
    assert (ContactProcess(habitat=written(tmp_path, "ring.csv", content)).states < 0).tolist() == [
        False,
        False,
        True,
        False,
    ]
