"""Files are written all or none, and one that is replaced keeps its mode."""


def test_no_file_is_written_if_one_of_them_cannot_be_and_a_replaced_one_keeps_its_mode(run, tmp_path):
    (tmp_path / "s.yaml").write_text("design: {type: rcbd, treatments: 3, blocks: 3}")
    assert run("plan", "s.yaml", "-o", "a.csv", "-o", "absent/b.xlsx").status == 2
    assert not (tmp_path / "a.csv").exists()
    (tmp_path / "a.csv").touch(mode=0o600)
    before = (tmp_path / "a.csv").stat().st_mode
    assert run("plan", "s.yaml", "-o", "a.csv", "--force").status == 0
    assert (tmp_path / "a.csv").stat().st_mode == before
