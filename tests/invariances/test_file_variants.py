"""A table reads the same, and with no warning, in whatever form it was saved."""

import csv
import itertools

import mesoscopic as ms
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from mesoscopic.scans.points import read_points
from scipy.io import savemat

pytestmark = pytest.mark.filterwarnings("error")
SEEDS = range(9)
LABELS = ("{}", "fish{}", "Fish #{}", "#{}", "Pen A {}", "Zoë {}", "Lee, {}th", 'the "{}"')
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def decimals(rng, count):
    """Never with three places, since 1.234 may be a number of thousands."""
    return (10 * rng.integers(0, 3000, count) + rng.integers(1, 10, count)) / 10_000


def as_text(table, rng, delimiter, row_names):
    mark = "." if delimiter == " " or row_names == "write.table" else pick(rng, ".,")
    quoting = pick(rng, [csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC])
    if row_names.startswith("write."):  # R's two ways
        table, quoting = table.set_axis([str(i + 1) for i in table.index]), csv.QUOTE_NONNUMERIC
    text = table.to_csv(
        sep=delimiter,
        decimal=mark,
        na_rep="NA" if delimiter == " " else pick(rng, ["", "NA", "NaN"]),
        quoting=quoting,
        index=row_names != "none",
        index_label={"write.table": False, "read back": "Unnamed: 0"}.get(row_names, ""),
    )
    return text.replace("\n", pick(rng, ["\n", "\r\n", "\r"])).encode(pick(rng, ENCODINGS))


def forms(table, rng, folder):
    """The files of one table: every delimiter with every kind of row names, and binary ones."""
    kinds = ["none", "pandas", "read back", "write.csv", "write.table"]
    for number, (delimiter, row_names) in enumerate(itertools.product(",;\t| ", kinds)):
        path = folder / f"{number}.{pick(rng, ['csv', 'txt', 'tsv'])}"
        path.write_bytes(as_text(table, rng, delimiter, row_names))
        yield path
    corner = {"startrow": rng.integers(3), "startcol": rng.integers(3)}
    table.to_excel(folder / "table.xlsx", index=pick(rng, [True, False]), **corner)
    yield folder / "table.xlsx"
    index = list(table)[: rng.integers(table.shape[1])]
    (table.set_index(index) if index else table).to_parquet(folder / "table.parquet")
    yield folder / "table.parquet"


def array_forms(table, folder):
    vectors = {name: np.array(table[name].tolist()) for name in table}
    cells = {name: v.astype(object) if v.dtype.kind == "U" else v for name, v in vectors.items()}
    np.save(folder / "records.npy", np.rec.fromarrays(list(vectors.values()), names=list(vectors)))
    np.savez_compressed(folder / "vectors.npz", **vectors)
    savemat(folder / "rows.mat", cells)
    savemat(folder / "struct.mat", {"data": cells}, oned_as="column", do_compression=True)
    return [folder / name for name in ("records.npy", "vectors.npz", "rows.mat", "struct.mat")]


def shown(path):
    return f"{path.name}: {path.read_bytes()[:300]}"


@pytest.mark.parametrize("seed", SEEDS)
def test_a_series(seed, tmp_path):
    rng = np.random.default_rng([1, seed])
    trials, length = rng.integers(2, 4), rng.integers(3, 7)
    table = pd.DataFrame({"time": np.tile(np.arange(length) / 4, trials)})
    table["m"] = decimals(rng, len(table)) * rng.choice([-1, 1], len(table))
    table["X"] = rng.integers(0, 500, len(table))
    table.loc[rng.integers(len(table)), "m"] = np.nan
    label = (*LABELS, None)[seed % (len(LABELS) + 1)]
    if label is None:
        table = table[:length]
    else:
        names = [k if label == "{}" else label.format(k) for k in range(1, trials + 1)]
        table.insert(0, "trial", np.repeat(names, length))
    saved = table[rng.permutation(list(table))] if seed % 2 else table
    for path in [*forms(saved, rng, tmp_path), *array_forms(saved, tmp_path)]:
        found = ms.read_series(path)
        pd.testing.assert_frame_equal(found, table, False, check_like=True, obj=shown(path))


@pytest.mark.parametrize("seed", range(4))
def test_a_series_with_no_header(seed, tmp_path):
    rng = np.random.default_rng([2, seed])
    names = ["x", "y", "z"][: 1 + seed % 3]
    values = rng.normal(size=(rng.integers(4, 9), len(names)))
    np.save(tmp_path / "tall.npy", values.astype(">f8"))
    np.save(tmp_path / "wide.npy", values.T)
    savemat(tmp_path / "matrix.mat", {"data": values})
    for number, delimiter in enumerate(",;\t "):
        np.savetxt(tmp_path / f"{number}.txt", values, delimiter=delimiter)
    for path in tmp_path.iterdir():
        found = ms.read_series(path, names, dt=2)
        assert found[names].to_numpy().tolist() == values.tolist(), shown(path)
        assert found["time"].tolist() == list(range(0, 2 * len(values), 2))


@pytest.mark.parametrize("seed", SEEDS)
def test_an_edge_list(seed, tmp_path):
    rng = np.random.default_rng([3, seed])
    label = LABELS[seed % len(LABELS)]
    graph = nx.gnm_random_graph(7, rng.integers(3, 10), seed)
    graph = nx.relabel_nodes(graph, lambda k: k + 11 if label == "{}" else label.format(k))
    ends = pick(rng, [["source", "target"], ["From", "To"], ["id_1", "id_2"]])
    table = pd.DataFrame(graph.edges, columns=["tag1", "tag2"] if label == "{}" else ends)
    if seed % 3:
        table["weight"] = decimals(rng, len(table))
    expected = {frozenset(row[:2]): (*row, 1)[2] for row in table.itertuples(index=False)}
    for path in forms(table, rng, tmp_path):
        network = ms.load_network(path)
        labels, weights = network.labels, network.weights.todok()
        found = {frozenset((labels[i], labels[j])): w for (i, j), w in weights.items()}
        assert found == expected and set(labels) == set().union(*expected), shown(path)


@pytest.mark.parametrize("seed", range(9))
def test_a_table_of_points(seed, tmp_path):
    rng = np.random.default_rng([4, seed])
    count = rng.integers(1, 6)
    columns = {"s": decimals(rng, count), "N": rng.integers(2, 5000, count), "c": np.ones(count)}
    table = pd.DataFrame(columns)[rng.permutation(list(columns))[: 1 + seed % 3]]
    for path in forms(table, rng, tmp_path):
        found = {name: values.tolist() for name, values in read_points(path, columns).items()}
        assert found == table.to_dict("list"), shown(path)
