"""Subhalos followed through a run, against the command and h5py."""

import pickle

import h5py
import matchmaker
import numpy as np
import pytest
from support import COMMAND, HISTORY, run


def test_the_files_are_the_commands_and_a_second_call_goes_on(tmp_path):
    run(COMMAND, "history", "--snapshot", HISTORY, "--output", tmp_path / "command/tracks", "--min-bound", "30")
    prefix = tmp_path / "python/tracks"
    first = matchmaker.history(sorted(HISTORY.glob("snapshot_*"))[:2], output=prefix, min_bound=30)
    history = matchmaker.history(HISTORY, output=prefix, min_bound=30, threads=1)
    assert (len(first), len(history), history.followed) == (2, 4, 2)
    assert [file.read_bytes() for file in history.files] == [
        file.read_bytes() for file in sorted((tmp_path / "command").iterdir())
    ]

    last = pickle.loads(pickle.dumps(history[-1]))
    with h5py.File(history.files[-1]) as file:
        for name, values in file["Subhalos"].items():
            assert np.array_equal(last.subhalos[name], values[:]), name
        assert np.array_equal(
            np.concatenate([last.members(k) for k in range(len(last))]), file["Particles/ParticleIDs"]
        )
    assert [tracks.output for tracks in history] == [6, 9, 12, 15]
    resolved = sum(np.count_nonzero(tracks.subhalos["Nbound"]) for tracks in history)
    assert len(matchmaker.trees(history.files).halos["TrackId"]) == resolved

    with pytest.raises(ValueError, match="`min_bound` .* was 30 and is now 20"):
        matchmaker.history(HISTORY, output=prefix)
    with pytest.raises(IndexError, match="no track -1"):
        last.members(-1)


def test_bad_arguments_raise_the_usual_classes(tmp_path):
    for error, arguments, options in [
        (TypeError, [HISTORY], {"subhalos": True}),
        (ValueError, [HISTORY], {"rival_ratio": 2}),
        (ValueError, [], {}),
        (FileNotFoundError, [tmp_path / "no_run"], {}),
    ]:
        with pytest.raises(error):
            matchmaker.history(*arguments, output=tmp_path / "tracks", **options)
    with pytest.raises(ValueError, match="not a file of tracks"):
        matchmaker.read_tracks(HISTORY / "snapshot_006.hdf5")
    assert not list(tmp_path.iterdir())
