import pytest

from tbwiv_core import InputError, read_table
from tbwiv_core.data.reading.read import as_table
from tests.support.tables import read

CLEAN = "id,größe\nP-1,2.5\nP-2,1250.75\nP-3,\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        b"\xa9 Clinic \xc3\xa9\n" + CLEAN.encode(),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace(",", "\t").encode(),
        "id;größe\nP-1;2,5\nP-2;1.250,75\nP-3;NA\n".encode(),
        "sep=;\nid;größe\nP-1;2,5\nP-2;1 250,75\nP-3;.\n".encode(),
        'id,größe\nP-1,2.5\nP-2,"1,250.75"\nP-3,#N/A\n'.encode(),
        "My study\n\n id , größe ,,\nP-1, 2.5 ,,\n,,,\nP-2,1250.75,,\nP-3,,,\n".encode(),
    ],
)
def test_ordinary_files_read_like_a_clean_one(content):
    table = read(content)
    assert table.columns == ["id", "größe"]
    assert table.labels("id").tolist() == ["P-1", "P-2", "P-3"]
    assert table.numbers("größe").fillna(-1).tolist() == [2.5, 1250.75, -1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "study.csv is empty"),
        (b"\n \n", "study.csv is empty"),
        (b"id,y\n", "no rows of data"),
        (b"id,y,y\n1,2,3\n", "more than one column called 'y'"),
        (b"id,y\n1,2\n1,3\n2,3,5\n", "Row 4 of study.csv has 3 cells"),
        (b'id,y\n1,"2\n2,3\n', "stray quote"),
        (b"PK\x03\x04\x00\x00", "may be damaged"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "not a CSV file"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Save it as xlsx"),
        (b"id;y\n1;1.250\n2;980\n", "fractions or thousands"),
        (b"id,Y\n1,2\n", "no column 'y'.*id, Y"),
        (b"id,y\n1,2\n\n2,<0.5\n3,inf\n", "'<0.5' in row 4, 'inf' in row 5"),
        (b'id,y\n1,"1,250"\n', "'1,250' in row 2"),
    ],
)
def test_bad_files_are_refused_with_the_cause(content, message):
    with pytest.raises(InputError, match=message):
        read(content).numbers("y")


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1251", ["пациент", "мужской", "женский пол"]),
        ("cp932", ["患者", "男性です", "女性です"]),
    ],
)
def test_other_code_pages_are_detected_with_a_notice(encoding, words):
    table = read("id,{}\n1,{}\n2,{}\n".format(*words).encode(encoding))
    assert table.text(words[0]).tolist() == words[1:]
    assert "is not UTF-8" in table.notes[0]


def test_the_user_settles_an_encoding_and_a_decimal_mark(tmp_path):
    (tmp_path / "s.csv").write_bytes("id;wartość\n1;1.250\n".encode("cp1250"))
    for mark, value in {",": 1250, ".": 1.25}.items():
        table = read_table(tmp_path / "s.csv", encoding="cp1250", decimal=mark)
        assert table.numbers("wartość").tolist() == [value]


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"Cannot read .*nowhere\.csv"):
        as_table(tmp_path / "nowhere.csv", "visits")


@pytest.mark.parametrize(
    ("content", "ids"),
    [
        (b"# a;b;c\n#x,y\nid,y\n1,2\n# later\n2,3\n", ["1", "2"]),
        (b"# made today\n#id,y\n1,2\n2,3\n", ["1", "2"]),
        (b"id,y\n#1,2\n#2,3\n", ["#1", "#2"]),
    ],
)
def test_comments_are_skipped_but_a_header_or_an_id_may_begin_like_one(content, ids):
    table = read(content)
    assert table.cells.iloc[:, 0].tolist() == ids
    assert table.numbers("y").tolist() == [2, 3]
