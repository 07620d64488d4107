import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import loadmat, savemat

from gaitsig.core.errors import GaitsigError
from gaitsig.core.signature_table import signature_table
from gaitsig.io.runs.signature_files import read_signatures, write_signatures
from gaitsig.io.runs.signature_mat import read_mat, to_mat

CURVES = np.random.default_rng(0).normal(size=(4, 2, 100))
LABELS = pd.DataFrame(
    {
        "trial_id": ["1", "02", "NA", 'd,"x'],
        "subject": ["007", "=1+1", "<script>", "Zoë 李"],
        "speed": [1.25, np.nan, 0.5, 2.0],
        "day": [1, 2, 1, 2],
        "condition": ["pre", None, "post", "-"],
        "leg length (m)": [0.9, 0.8, 0.85, 1.1],
    }
)
TABLE = signature_table(LABELS, CURVES)


@pytest.fixture
def exports(tmp_path):
    write_signatures(tmp_path, TABLE)
    return tmp_path


@pytest.mark.parametrize("suffix", ["csv", "parquet", "mat"])
def test_each_export_reads_back_exactly(exports, suffix):
    table = read_signatures(exports / f"signatures.{suffix}")
    pd.testing.assert_frame_equal(table, TABLE, check_exact=True)


def test_a_formula_stays_text_in_a_spreadsheet(exports):
    assert pd.read_csv(exports / "signatures.csv").subject[1] == "'=1+1"


def test_an_export_saved_again_with_semicolons_and_decimal_commas_reads_the_same(exports):
    TABLE.to_csv(exports / "again.csv", sep=";", decimal=",", encoding="utf-16")
    pd.testing.assert_frame_equal(read_signatures(exports / "again.csv"), TABLE)


def test_the_mat_file_is_laid_out_like_the_original_codes(exports):
    content = loadmat(exports / "signatures.mat", squeeze_me=True)
    assert np.array_equal(content["GaitSigs"][:, 100:], CURVES[:, 1])
    assert content["subject"].tolist() == LABELS.subject.tolist()
    assert content["leg_length_m_"].tolist() == [0.9, 0.8, 0.85, 1.1]


TEXTS = st.text("aZ9_ =<'\n%é李😀", min_size=1)
NAMES = TEXTS | st.sampled_from(["end", "GaitSigs", "a b", "a_b", "x" * 70, "_1"])


@given(st.dictionaries(NAMES, TEXTS, min_size=1, max_size=6))
def test_any_label_gets_a_valid_matlab_name_and_comes_back(tmp_path_factory, labels):
    file = tmp_path_factory.getbasetemp() / "any.mat"
    file.write_bytes(to_mat(pd.DataFrame([labels]), CURVES[0].reshape(1, -1), "GaitSigs"))
    variables = [name for name in loadmat(file) if not name.startswith("__")]
    assert all(re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,62}", name) for name in variables)
    assert "end" not in variables
    assert read_mat(file).iloc[0, : len(labels)].to_dict() == labels


def test_rows_pair_by_trial_id_and_the_table_wins(exports):
    given = LABELS[["trial_id", "subject"]].assign(day=[5, 6, 7, 8], age=[20, 30, 40, 50])
    given[::-1].to_csv(exports / "trials.csv", sep=";", index=False)
    table = read_signatures(exports / "signatures.parquet", exports / "trials.csv")
    assert table[["day", "age"]].to_numpy().tolist() == [[5, 20], [6, 30], [7, 40], [8, 50]]
    assert table.speed[0] == 1.25


def test_a_bare_mat_file_pairs_by_order(tmp_path):
    savemat(tmp_path / "old.mat", {"GaitSigs": CURVES.reshape(4, -1)})
    (tmp_path / "trials.csv").write_text("Subject\n01\n01\n02\n02\n")
    table = read_signatures(tmp_path / "old.mat", tmp_path / "trials.csv")
    assert table.trial_id.tolist() == ["01_1", "01_2", "02_1", "02_2"]
    assert table.pc02_p03[2] == CURVES[2, 1, 3]


@pytest.mark.parametrize(
    ("content", "trials", "message"),
    [
        ({"Sigs": np.ones((2, 100))}, None, "holds Sigs, but no GaitSigs"),
        ({"GaitSigs": np.ones((100, 2))}, None, "100 columns per component"),
        ({"GaitSigs": np.full((2, 100), np.nan)}, None, "trial 1 has no number for pc01_p00"),
        ({"GaitSigs": np.ones((2, 100))}, None, "names no subjects.*trials=FILE"),
        ({"GaitSigs": np.ones((2, 100))}, "subject\na\n", "2 signatures and .* 1 rows"),
        ({"GaitSigs": np.ones((2, 100))}, "person\na\nb\n", "trials.csv: .*subject"),
        ({"GaitSigs": np.ones((2, 100))}, "trial_id,subject\nx,a\nx,b\n", "repeats"),
    ],
)
def test_a_bad_mat_file_or_table_is_named_with_its_fault(tmp_path, content, trials, message):
    savemat(tmp_path / "bad.mat", content)
    (tmp_path / "trials.csv").write_text(trials or "")
    with pytest.raises(GaitsigError, match=message):
        read_signatures(tmp_path / "bad.mat", trials and tmp_path / "trials.csv")


@pytest.mark.parametrize("suffix", ["csv", "parquet", "mat"])
@pytest.mark.parametrize("share", [0, 0.05, 0.7])
def test_a_file_cut_short_is_refused(exports, suffix, share):
    file = exports / f"signatures.{suffix}"
    file.write_bytes(file.read_bytes()[: int(share * file.stat().st_size)])
    with pytest.raises(GaitsigError, match=file.name):
        read_signatures(file)


def test_a_mat_file_of_an_unknown_element_is_refused_before_scipy_reads_it(tmp_path):
    savemat(file := tmp_path / "bad.mat", {"GaitSigs": np.ones((2, 100))})
    content = bytearray(file.read_bytes())
    content[-2 * 100 * 8 - 8] = 200  # the type of the numbers
    file.write_bytes(content)
    with pytest.raises(GaitsigError, match=r"bad\.mat: .*damaged"):
        read_signatures(file)
