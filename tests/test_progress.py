import warnings

from aggswap import progress


def test_a_notebook_without_widgets_gets_lines_of_progress_and_no_warning(monkeypatch, capsys):
    monkeypatch.setattr("rich.console._is_jupyter", lambda: True)
    monkeypatch.setattr(progress, "find_spec", lambda name: None)
    monkeypatch.setattr(progress, "_PATIENCE", -1.0)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert list(progress.track("ab", "Letters", 2)) == ["a", "b"]
    assert capsys.readouterr().err == "Letters: 1 of 2\n"
