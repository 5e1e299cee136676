import pytest

from tbwiv_core import InputError
from tbwiv_core.data.read import as_table, read_table

CLEAN = "id,größe\nP-1,2.5\nP-2,1250.75\nP-3,\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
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
    table = read_table(content, "study.csv")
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
        (b"PK\x03\x04\x00\x00", "not a CSV file"),
        (b"id,Y\n1,2\n", "no column 'y'.*id, Y"),
        (b"id,y\n1,2\n\n2,<0.5\n3,inf\n", "'<0.5' in row 4, 'inf' in row 5"),
        (b'id,y\n1,"1,250"\n', "'1,250' in row 2"),
    ],
)
def test_bad_files_are_refused_with_the_cause(content, message):
    with pytest.raises(InputError, match=message):
        read_table(content, "study.csv").numbers("y")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"Cannot read .*nowhere\.csv"):
        as_table(tmp_path / "nowhere.csv", "visits")
