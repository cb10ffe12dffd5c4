import shlex


def test_the_demo_runs_headless_without_a_display_and_says_so(rtbci, monkeypatch, tmp_path):
    monkeypatch.setattr("rtbci.ui.application.display_available", lambda: False)
    result = rtbci("demo", "--speed", "max", "--json")
    assert result.status == 0
    assert "headless" in result.err
    assert "simulated" in result.err
    assert all(line["accepted"] for line in result.lines("calibration"))
    assert len(result.lines("activation")) >= 2
    assert result.lines("text")[-1]["text"].strip() == "HELLO"

    monkeypatch.setenv("RTBCI_HOME", str(tmp_path / "that of a new terminal"))
    _, *advice = shlex.split(result.err.splitlines()[-1])
    assert rtbci(*advice, "--headless", "--speed", "max", "--duration", 1).status == 0
