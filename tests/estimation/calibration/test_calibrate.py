import json

import numpy as np
import pytest
from pydantic import TypeAdapter

from ergatic.config.documents import read_document
from ergatic.config.loading import study_file
from ergatic.data.workspace import fetch_tables, read_study
from ergatic.errors import dotted
from ergatic.estimation.calibration.calibrate import calibrate
from ergatic.estimation.calibration.results import Estimates
from ergatic.models.spec import leaves
from ergatic.scaffold.example import true_parameters, write_example


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    root = tmp_path_factory.mktemp("example")
    write_example(root)
    document = read_document(study_file(root))
    return read_study(document, fetch_tables(document, root))


@pytest.fixture(scope="module")
def calibration(example):
    return calibrate(*example)


def test_the_example_gives_back_the_parameters_that_it_was_drawn_from(example, calibration):
    def truths_held(estimates):
        records = {(p["site"], p["name"], p["parameter"]): p for p in estimates["parameters"]}
        held = {}
        for (site, name, *inner), truth in leaves(true_parameters()):
            key = next((k for where in (site, None) if (k := (where, name, dotted(inner))) in records), None)
            if key:
                low, high = records[key]["interval"] or [records[key]["estimate"]] * 2
                held[key] = low <= truth <= high
        return held

    usual, wide = truths_held(calibration.estimates), truths_held(calibrate(*example, level=0.999).estimates)
    assert len(usual) > 60
    assert np.mean(list(usual.values())) >= 0.8
    assert [key for key, held in wide.items() if not held] == []


def test_each_record_is_the_number_in_the_calibrated_study(calibration):
    study = calibration.calibrated.study
    placed = {(p.site, p.kind.name): p.parameters for p in study.placements()}
    placed |= {(None, name): {**kind.parameters, "choices": kind.choices} for name, kind in study.kinds.items()}
    for record in calibration.estimates["parameters"]:
        numbers = {dotted(path): value for path, value in leaves(placed[record["site"], record["name"]])}
        assert numbers[record["parameter"]] == record["estimate"]
        assert 0 <= record["data_share"] <= 1


def test_the_draws_have_the_intervals_that_are_reported(calibration):
    records = {(p["site"], p["name"], p["parameter"]): p for p in calibration.estimates["parameters"]}
    drawn = set()
    for uncertain in calibration.calibrated.uncertain:
        sample = uncertain.distribution.sample(np.random.default_rng(0), 4000)
        for path, column in zip(uncertain.paths, sample.T, strict=True):
            site, rest = (path[1], path[2:]) if path[0] == "sites" else (None, path)
            drawn.add(key := (site, rest[1], dotted(rest[2:])))
            low, high = records[key]["interval"]
            if uncertain.distribution.kind != "dirichlet":  # whose intervals hold for a whole row at once
                assert np.mean((low <= column) & (column <= high)) == pytest.approx(0.9, abs=0.06), key
    assert drawn == {key for key, record in records.items() if record["interval"]}


def test_the_estimates_are_strict_json_of_their_type_and_name_nobody(example, calibration):
    text = json.dumps(calibration.estimates, allow_nan=False)
    assert TypeAdapter(Estimates).validate_json(text, strict=True) == calibration.estimates
    tables = example[1]
    people = {*tables["shifts"].frame["operator"], *tables["workload"].frame["respondent"]}
    assert not [name for name in people if name in text + str(calibration.notices)]


def test_the_same_tables_give_the_same_bits(example, calibration):
    again = calibrate(*example)
    assert again.estimates == calibration.estimates
    assert again.calibrated.uncertain == calibration.calibrated.uncertain
    assert again.calibrated.study.document.data == calibration.calibrated.study.document.data
