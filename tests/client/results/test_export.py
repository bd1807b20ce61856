import csv
import json
import sys

import numpy as np
import pytest
import xarray

from hk_client.export import check_writable
from hk_client.export.files import replacing
from hk_client.result import Result, ResultError
from tests.client.results.documents import TIMES, curve, document, every_shape

LOSSLESS = [".json", ".npz", ".nc"]
AWKWARD_NAMES = ["q1/p1", "q1*p1", "q1 p1", "time", "file", "hk_result", "q1", "q1_stderr", "ψ", "a\0b"]
EXTREMES = [5e-324, 1.7976931348623157e308, -0.0, 0.1 + 0.2, 9.969209968386869e36]


@pytest.mark.parametrize("suffix", LOSSLESS)
@pytest.mark.parametrize(
    "data",
    [
        every_shape(),
        document({name: curve(TIMES + n) for n, name in enumerate(AWKWARD_NAMES)}, spec={"name": "Jiří\0"}),
        document({"x": curve(EXTREMES, unit="days since 2000-01-01")}, time_unit="seconds"),
        document({}, samples=0, trusted_until=None) | {"times": []},
    ],
    ids=["shapes", "names", "extremes", "empty"],
)
def test_a_saved_result_comes_back_whole(tmp_path, suffix, data):
    Result(data).save(tmp_path / f"a{suffix}")
    loaded = Result.load(tmp_path / f"a{suffix}")
    assert json.dumps(loaded.to_dict()) == json.dumps(data)  # unlike ==, this tells 0.0 from -0.0
    assert [path.name for path in tmp_path.iterdir()] == [f"a{suffix}"]


def test_other_programs_find_arrays_and_provenance(tmp_path):
    result = Result(every_shape())
    result.save(tmp_path / "a.npz")
    result.save(tmp_path / "a.nc")
    with np.load(tmp_path / "a.npz", allow_pickle=False) as archive:
        np.testing.assert_array_equal(archive["q1"], np.cos(TIMES))
    dataset = xarray.load_dataset(tmp_path / "a.nc")
    assert dataset["q1"].sel(time=2.0) == np.cos(2.0)
    assert dataset["q1_stderr"].attrs["units"] == "bohr"
    assert dataset["density"].dims == ("time", "density_q1")
    assert dataset["trusted"].values.tolist() == [True] * 4 + [False]
    assert json.loads(dataset.attrs["spec"])["sampling"]["seed"] == 2**53 - 1
    xarray.testing.assert_identical(dataset, result.to_xarray())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_json_as_windows_writes_it(tmp_path, encoding):
    (tmp_path / "a.json").write_text(json.dumps(every_shape(), indent=1), encoding, newline="\r\n")
    assert Result.load(tmp_path / "a.json") == Result(every_shape())


@pytest.mark.parametrize("suffix", LOSSLESS)
def test_a_cut_file_is_a_one_line_error(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    Result(every_shape()).save(path)
    whole = path.read_bytes()
    for length in (0, 3, len(whole) // 2, len(whole) - 10):
        path.write_bytes(whole[:length])
        with pytest.raises(ResultError, match=rf"a\{suffix}: the file is (damaged|empty)[^\n]*$"):
            Result.load(path)


def test_a_flipped_bit_in_netcdf_is_an_error(tmp_path):
    Result(every_shape()).save(tmp_path / "a.nc")
    contents = bytearray((tmp_path / "a.nc").read_bytes())
    contents[contents.index(np.cos(TIMES).tobytes()) + 14] ^= 1
    (tmp_path / "a.nc").write_bytes(contents)
    with pytest.raises(ResultError, match="damaged"):
        Result.load(tmp_path / "a.nc")


def test_other_files_are_refused_with_their_cause(tmp_path):
    np.savez(tmp_path / "newer.npz", hk_result=json.dumps({"format": 2}))
    np.savez(tmp_path / "foreign.npz", x=[1])
    np.savez(tmp_path / "pickled.npz", hk_result=np.array([{}], dtype=object))
    (tmp_path / "spec.json").write_text('{"potential": {}}')
    (tmp_path / "twice.json").write_text('{"format": 1, "format": 1}')
    Result(every_shape()).save(tmp_path / "a.csv")
    causes = {
        "newer.npz": "format 2.*upgrade",
        "foreign.npz": "not a result",
        "pickled.npz": "allow_pickle=False",
        "spec.json": "a job spec, not a result",
        "twice.json": "'format' is given twice",
        "a.csv": "only part of a result",
        "absent.json": "No such file",
    }
    for name, cause in causes.items():
        with pytest.raises(ResultError, match=cause):
            Result.load(tmp_path / name)


def test_an_interrupted_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "a.json"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_saving_keeps_a_link_and_the_permissions(tmp_path):
    (tmp_path / "real.json").touch(0o600)
    (tmp_path / "link.json").symlink_to("real.json")
    Result(every_shape()).save(tmp_path / "link.json")
    assert Result.load(tmp_path / "real.json").samples == 4096
    assert (tmp_path / "real.json").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("attempt", [check_writable, Result(every_shape()).save])
def test_a_bad_path_is_a_clear_error(tmp_path, attempt, monkeypatch):
    (tmp_path / "folder.json").mkdir()
    monkeypatch.setitem(sys.modules, "h5netcdf", None)
    causes = {"a.txt": "must end in", "no/a.json": "cannot write", "folder.json": "cannot write"}
    for name, cause in (causes | {"a.nc": r"needs h5netcdf.*\[plot\]"}).items():
        with pytest.raises(ResultError, match=cause):
            attempt(tmp_path / name)


def comments(text):
    pairs = (line[2:].split(": ", 1) for line in text.splitlines() if line.startswith("# "))
    return {key: json.loads(value) for key, value in pairs}


def test_csv_of_curves_has_a_row_a_time(tmp_path):
    data = document({"q1": curve(np.cos(TIMES), unit="bohr")}, trusted_until=3.0)
    Result(data).save(tmp_path / "a.csv")
    text = (tmp_path / "a.csv").read_text()
    assert text.startswith("time [au],trusted,q1 [bohr],q1 stderr,")
    table = np.loadtxt(tmp_path / "a.csv", delimiter=",", skiprows=1)
    np.testing.assert_array_equal(table[:, :3].T, [TIMES, [1, 1, 1, 1, 0], np.cos(TIMES)])
    assert comments(text)["spec"] == data["spec"]
    assert comments(text)["provenance"] == data["provenance"]


def test_csv_with_grids_has_a_row_a_point(tmp_path):
    result = Result(every_shape())
    result.save(tmp_path / "a.csv")
    rows = list(
        csv.DictReader(line for line in (tmp_path / "a.csv").read_text().splitlines() if line[0] != "#")
    )
    assert len(rows) == 5 + 5 + 35 + 105 + 7
    place = {"observable": "wave", "time [au]": "4.0", "q1 [bohr]": "2.0", "q2 [bohr]": "0.5"}
    (row,) = (row for row in rows if place.items() <= row.items())
    assert (float(row["imag"]), row["value"], row["trusted"]) == (result["wave"].imag[4, 6, 1], "", "0")


@pytest.mark.parametrize("grid", [False, True])
@pytest.mark.parametrize(
    "name", ["=A1", "+A1", "-A1", "@A1", "\t=A1", " =A1", "x,=A1", "x;=A1", 'x,"=A1', "x\n=A1", "x\r=A1"]
)
def test_no_label_becomes_a_spreadsheet_formula(tmp_path, name, grid):
    observables = (every_shape()["observables"] if grid else {}) | {name: curve(TIMES, unit=name)}
    Result(document(observables, spec={"name": name}, warnings=["x", name])).save(tmp_path / "a.csv")
    text = (tmp_path / "a.csv").read_text()
    for separator in ",;\t":
        cells = [cell for row in csv.reader(text.splitlines(), delimiter=separator) for cell in row]
        labels = [cell.lstrip(' "') for cell in cells if "A1" in cell]
        assert labels and not any(label.startswith(tuple("=+-@")) for label in labels)
    assert comments(text)["spec"]["name"] == name
