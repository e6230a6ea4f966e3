from sobolrep.readers.parse_cache import parsed_once, sharing_parses


def test_a_parse_lasts_for_one_run(tmp_path):
    path, parse = tmp_path / "out", parsed_once(lambda path: path.read_text())
    path.write_text("first")
    with sharing_parses():
        parse(path)
        path.write_text("second")
        assert parse(path) == "first"
    with sharing_parses():
        assert parse(path) == "second"
