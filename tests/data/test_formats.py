"""The formats of particular fields: single cells, scenes, ARFF, JSON and word vectors."""

import gzip
import io
import json
import struct

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import zarr
from PIL import Image
from scipy import sparse

from kronfw import InputError

COUNTS = np.random.default_rng(0).poisson(0.5, (40, 60))
BARCODES, GENES = [f"AAC{i}-1" for i in range(40)], [f"ENSG{j:011}" for j in range(60)]
KINDS = ["T cell", "B cell"] * 20
ARFF = """% A comment
@RELATION\tdemo
@attribute 'body mass' NUMERIC
@attribute grade {0,1,2}
@attribute seen date "yyyy-MM-dd"
@attribute class {'a, b',c}
@DATA
1.5,0,2020-01-01,'a, b'
?,2,2020-01-02,c
3.5,1,2020-01-03,c
4.5,1,2020-01-04,?
"""


def cells_of(data):
    return sparse.csr_array(data.X).toarray().tolist(), list(data.ids), list(data.columns)


def matrix_market(X):
    file = io.BytesIO()
    scipy.io.mmwrite(file, sparse.coo_array(X))
    return file.getvalue()


@pytest.mark.parametrize("prefix", ["", "GSM1_"])
def test_a_10x_folder_has_cells_as_rows(read, tmp_path, prefix):
    (tmp_path / f"{prefix}matrix.mtx.gz").write_bytes(gzip.compress(matrix_market(COUNTS.T)))
    (tmp_path / f"{prefix}barcodes.tsv").write_text("\r\n".join(BARCODES))
    (tmp_path / f"{prefix}genes.tsv").write_text("".join(f"x\t{gene}\n" for gene in GENES))
    for path in (tmp_path, tmp_path / f"{prefix}matrix.mtx.gz"):
        assert cells_of(read(path)) == (COUNTS.tolist(), BARCODES, GENES)


def test_the_two_forms_of_a_public_10x_sample_agree(read, benchmark_data):
    name = "files/filtered_feature_bc_matrix"
    folder, file = read(benchmark_data / name), read(benchmark_data / f"{name}.h5")
    assert folder.X.shape == (1107, 507)
    assert cells_of(folder) == cells_of(file)


def test_anndata_gives_its_labels_and_other_matrices(read, tmp_path):
    anndata = pytest.importorskip("anndata")
    cells = pd.DataFrame({"cell_type": pd.Categorical([None, *KINDS[1:]]), "batch": 1}, BARCODES)
    data = anndata.AnnData(sparse.csc_matrix(COUNTS), cells, pd.DataFrame(index=GENES))
    data.obsm["X_pca"] = np.ones((40, 3))
    data.write_h5ad(path := tmp_path / "a.h5ad")
    found = read(path)
    assert cells_of(found) == (COUNTS.tolist(), BARCODES, GENES)
    assert list(found.where_scored(found.y)) == KINDS[1:]
    other = read(path, labels="batch", variable="X_pca")
    assert (other.X.shape, other.n_classes) == ((40, 3), 1)


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.csc_array])
def test_an_hdf5_group_of_sparse_parts_is_a_matrix(read, tmp_path, form):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        for part in ("data", "indices", "indptr", "shape"):
            file[f"counts/{part}"] = getattr(form(COUNTS), part)
    assert read(tmp_path / "a.h5").X.toarray().tolist() == COUNTS.tolist()


@pytest.mark.parametrize("genes", [GENES, [f"row{j}" for j in range(60)]])
def test_counts_with_genes_as_rows_get_their_labels_by_id(read, saved, genes):
    counts = pd.DataFrame(COUNTS.T, genes, BARCODES).to_csv(index_label=False)
    about = pd.DataFrame({"depth": 5.5, "kind": KINDS, "site": list("uv") * 20}, BARCODES)
    path, labels = saved(gzip.compress(counts.encode())), saved(about[:0:-1].to_csv(), "about.csv")
    with pytest.raises(InputError, match=r"kind.*read\.labels="):
        read(path, labels=labels)
    data = read(path, labels=labels, labels_column="kind")
    assert cells_of(data) == (COUNTS.tolist(), BARCODES, genes)
    assert list(data.where_scored(data.y)) == KINDS[1:]


@pytest.mark.parametrize("truth", ["inside", "gt.mat", "gt.png", "gt.csv", None])
def test_the_pixels_of_a_scene_are_its_samples(read, tmp_path, truth):
    rng, labels = np.random.default_rng(0), np.add.outer(np.arange(20) // 7, np.zeros(24, int))
    spectra = 50 + rng.normal(size=(3, 30)).cumsum(axis=1) + 20 * np.arange(3)[:, None]
    cube = spectra[labels] * rng.uniform(0.9, 1.1, (20, 24, 1))
    scipy.io.savemat(
        tmp_path / "a.mat", {"scene": cube} | ({"gt": labels} if truth == "inside" else {})
    )
    scipy.io.savemat(tmp_path / "gt.mat", {"crops": labels})
    Image.fromarray(labels.astype(np.uint8)).save(tmp_path / "gt.png")
    np.savetxt(tmp_path / "gt.csv", labels, "%d", ",")
    data = read(tmp_path / "a.mat", labels=None if truth in ("inside", None) else tmp_path / truth)
    assert (data.map_shape, data.X[25].tolist()) == ((20, 24), cube[1, 1].tolist())
    assert truth is None or data.where_scored(data.y).tolist() == labels[labels > 0].tolist()


def test_arff_has_missing_values_quotes_and_dates(read, saved):
    data = read(saved(ARFF))
    np.testing.assert_array_equal(data.X, [[1.5, 0], [np.nan, 2], [3.5, 1], [4.5, 1]])
    assert list(data.where_scored(data.y)) == ["a, b", "c", "c"]


def test_sparse_arff_stays_sparse(read, saved):
    head = "@relation r\n@attribute a real\n@attribute b real\n@attribute class {u,v}\n@data\n"
    data = read(saved(head + "{0 2}\n{1 3, 2 v}\n"))
    assert (data.X.toarray().tolist(), list(data.y)) == ([[2, 0], [0, 3]], ["u", "v"])


@pytest.mark.parametrize("form", ["csv", "numpy text", "parquet", "jsonl", "json", "utf-16 jsonl"])
def test_a_column_of_embeddings_is_the_data(read, saved, form):
    X = np.random.default_rng(0).normal(size=(6, 12)).round(3)
    titles = [f"the title, of story {i}" for i in range(6)]
    table = pd.DataFrame({"id": list("abcdef"), "title": titles, "year": 1999, "v": X.tolist()})
    lines = table.to_json(orient="records", lines=True)
    content = {
        "csv": table.to_csv(index=False),
        "numpy text": table.assign(v=list(X)).to_csv(index=False),
        "parquet": table.to_parquet(),
        "jsonl": lines,
        "json": json.dumps(table.to_dict("records"), indent=1),
        "utf-16 jsonl": gzip.compress(lines.replace("\n", "\r\n").encode("utf-16")),
    }
    data = read(saved(content[form]))
    np.testing.assert_allclose(data.X, X, atol=1e-6)
    assert list(data.ids) == list("abcdef")


@pytest.mark.parametrize("sizes", ["7 25\n", ""])
def test_any_token_can_have_a_word_vector(read, saved, sizes):
    words, X = ["the", ",", '"', "#", "null", "1999", "of"], np.arange(175).reshape(7, 25) / 4
    lines = [f"{word} {' '.join(map(str, row))} \n" for word, row in zip(words, X, strict=True)]
    data = read(saved(sizes + "".join(lines)))
    assert (list(data.ids), data.X.tolist()) == (words, X.tolist())


TEXTS = ["My card, the new one, was declined 2 times", 'It says "no"\nand stops', "I lost my pin"]
TEXTS += [f"Where is refund number {i} now" for i in range(5)]


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("others", [{}, {"id": range(8), "queue": list("uv") * 4}])
def test_the_only_column_of_prose_is_the_data(read, saved, delimiter, others):
    table = pd.DataFrame({**others, "body": TEXTS})
    assert list(read(saved(table.to_csv(index=False, sep=delimiter))).X) == TEXTS


def test_a_text_on_each_line(read, saved):
    lines = [text.replace("\n", " ") for text in TEXTS]
    assert list(read(saved("\r\n".join(lines))).X) == lines


def test_prose_beside_numbers_needs_its_key(read, saved):
    path = saved(pd.DataFrame({"body": TEXTS, "hours": 0.5}).to_csv(index=False))
    assert "add read.text=body" in " ".join(read(path).notes)
    assert list(read(path, text="body").X) == TEXTS


def test_parquet_has_a_named_index_and_null_categories(read, saved):
    kinds = pd.Categorical(["u", None, "v", "u"])
    table = pd.DataFrame(
        {"a": [3, 1, 4, 1], "label": kinds}, pd.Index([9, 2, 6, 5], name="patient")
    )
    data = read(saved(table.to_parquet()))
    assert (data.X.shape, list(data.ids)) == ((4, 1), list("9265"))
    assert list(data.where_scored(data.y)) == ["u", "v", "u"]


def test_a_mat_file_may_also_hold_an_object_and_a_sparse_logical(read, tmp_path):
    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    path, links = tmp_path / "a.mat", sparse.eye_array(10**5, dtype=bool, format="csc")
    scipy.io.savemat(path, {"X": COUNTS, "links": links, "inner": 1})
    inner = scipy.io.matlab.varmats_from_mat(io.BytesIO(path.read_bytes()))[-1][1].read()[128:]
    names = b"".join(element(1, name) for name in (b"title", b"MCOS", b"string"))
    opaque = element(14, element(6, struct.pack("<II", 17, 0)) + names + inner)
    path.write_bytes(path.read_bytes() + opaque)
    assert read(path).X.tolist() == COUNTS.tolist()


def test_zarr_labels_may_be_strings(read, tmp_path):
    group = zarr.open_group(tmp_path / "a.zarr", mode="w")
    group["X"] = COUNTS
    group.create_array("labels", shape=(40,), dtype=str)[:] = np.array(KINDS)
    data = read(tmp_path / "a.zarr")
    assert (list(data.y), data.y.dtype) == (KINDS, object)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (matrix_market(COUNTS)[:2000], "cut short"),
        (gzip.compress(matrix_market(COUNTS))[:500], "cut short"),
        (b"%%MatrixMarket matrix coordinate real general\n9 9999999999 1\n1 1 1", "too large"),
        (b"%%MatrixMarket matrix array real general\n900000 900000\n1", "too large"),
        (b"%%MatrixMarket matrix coordinate real general\n2 2 1\n3 1 1", "not valid Matrix"),
        (ARFF[:-16], "not valid ARFF"),
        ('{"a": 1}\n{"a": 2}\n{"a": ', "line 3 is not valid JSON"),
        ("5 2\nu 1 2\nv 1 2\nw 3 4\n", "cut short"),
        ("4 2\nu 1 2\nv 1 2\nw 3 4\nz 1", "line 5 is not a word and 2"),
        ('v,n\n"[1, 2]",1\n"[1, 2]",2\n"[1, 2, 3]",3\n', "row 4, column v is not a list of 2"),
    ],
    ids=range(10),
)
def test_a_damaged_or_huge_file_gets_a_reason(read, saved, content, message):
    with pytest.raises(InputError, match=message):
        read(saved(content))


@pytest.mark.parametrize("above", ["", "sep=,\n", "Tickets of May\n\n", "Exported,2020-05-31\n"])
@pytest.mark.parametrize("comma", [",", ", "])
def test_the_header_of_a_table_with_no_numbers_is_found(read, saved, above, comma):
    lines = [f"{text}{comma}{kind}\n" for text, kind in zip(TEXTS[3:] * 2, KINDS, strict=False)]
    data = read(saved(f"{above}text{comma}label\n{''.join(lines)}"))
    assert (list(data.X), list(data.y)) == (TEXTS[3:] * 2, KINDS[:10])


def test_texts_beside_the_index_that_pandas_writes_have_a_header(read, saved):
    texts = [f"the card number {i} has not come" for i in range(30)]
    data = read(saved(pd.DataFrame({"body": texts}).to_csv()), text="body")
    assert list(data.X) == texts


def test_half_an_emoji_in_json_costs_only_that_character(read, saved):
    texts = [f"the {i}th text was cut short \ud83d" for i in range(30)]
    lines = "".join(json.dumps({"text": text}) + "\n" for text in texts)
    assert list(read(saved(lines, "a.jsonl")).X) == [text[:-1] + "?" for text in texts]


def test_a_column_of_bytes_gives_no_ids(read, tmp_path):
    table = pd.DataFrame(np.random.default_rng(0).random((20, 2)), columns=["a", "b"])
    table.assign(id=[bytes([i, 255]) for i in range(20)]).to_parquet(tmp_path / "a.parquet")
    assert read(tmp_path / "a.parquet").ids is None
    with pytest.raises(InputError, match=r"read\.id=id holds no text or numbers"):
        read(tmp_path / "a.parquet", id="id")
