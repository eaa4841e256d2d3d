"""Parameter and configuration files: their limits, and the encodings that editors save."""

import pytest

from bynav_driver.errors import BynavError
from bynav_driver.settings.files import read_parameters
from bynav_driver.tools.config.file import read_file

PARAMETERS = "/**:\n  ros__parameters:\n    imu.rate: 100.0\n"
CONFIGURATION = "format: 1\nsettings:\n- ECUTOFF 5\n"
READERS = {
    "parameters": (PARAMETERS, lambda path: read_parameters([path], []), {"imu.rate": 100.0}),
    "configuration": (CONFIGURATION, lambda path: list(read_file(path).settings), [("ECUTOFF",)]),
}
both = pytest.mark.parametrize(("good", "read", "expected"), READERS.values(), ids=READERS)


def aliases(levels, item):
    return "a0: &a0 {x: 1}\n" + "".join(
        f"a{n + 1}: &a{n + 1} {item.replace('@', f'*a{n}')}\n" for n in range(levels)
    )


TOO_MUCH = {
    "brackets": ("a: " + "[" * 100_000, "line 4: .*it is nested more than 32 levels"),
    "dashes": ("a:\n" + "- " * 100_000, "line 5: .*it is nested more than 32 levels"),
    "aliases": (aliases(10, "[" + "@, " * 10 + "]"), "more than 50,000 names and values once its"),
    "merges": (aliases(14, "{<<: [" + "@, " * 10 + "]}"), "more than 50,000 names and values"),
    "a chain": (aliases(100, "[@]"), "more than 32 levels deep once its aliases are written out"),
    "a loop": ("a: &a {b: *a}", r"line 4: .*the alias \*a is inside its own anchor"),
    "long text": (f"a: &a {'x' * 500_000}\nb: [*a, *a]", "more than 1,000,000 characters"),
    "values": ("a: [" + "1," * 60_000 + "]", "more than 50,000 names and values"),
    "bytes": ("#" * 1_000_000, "too large: the limit is 1,000,000 bytes"),
}


@both
@pytest.mark.parametrize(("more", "words"), TOO_MUCH.values(), ids=TOO_MUCH)
def test_a_file_past_a_limit_is_refused_by_its_name(tmp_path, good, read, expected, more, words):
    (path := tmp_path / "a.yaml").write_text(good + more)
    with pytest.raises(BynavError, match=words):
        read(path)


def test_an_assignment_has_the_same_limits():
    with pytest.raises(BynavError, match=r"parameter source, line 1: it is nested more than"):
        read_parameters([], ["source:=" + "[" * 100_000])


def test_aliases_within_the_limits_are_followed(tmp_path):
    (path := tmp_path / "a.yaml").write_text("rate: &r 125\n" + PARAMETERS.replace("100.0", "*r"))
    assert read_parameters([path], []) == {"imu.rate": 125}


@both
@pytest.mark.parametrize(
    ("encoding", "comment"),
    [
        ("gbk", "主天线杆臂"),
        ("big5", "主天線 許功蓋"),
        ("shift_jis", "表示アンテナ"),
        ("cp1252", "90° … für"),
        ("utf-16-le", "90°"),
        ("utf-16-be", "90°"),
        ("utf-32", "主天线"),
    ],
)
def test_a_comment_may_be_in_any_encoding(tmp_path, good, read, expected, encoding, comment):
    text = f"# {comment}\n{good.rstrip()}  # {comment}\n".replace("\n", "\r\n")
    (path := tmp_path / "a.yaml").write_bytes(text.encode(encoding))
    assert read(path) == expected


@both
@pytest.mark.parametrize(
    ("encoding", "value", "name"), [("gbk", "记录", "GBK, the"), ("cp1252", "für", "Windows-1252")]
)
def test_a_value_in_a_code_page_is_not_guessed(
    tmp_path, good, read, expected, encoding, value, name
):
    (path := tmp_path / "a.yaml").write_bytes(f"# {value}\n{good}a: {value}\n".encode(encoding))
    with pytest.raises(BynavError, match=f"line 5: the text is not UTF-8, .*{name}.* as UTF-8"):
        read(path)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("\ta: 1", "line 4: .*tab"),
        ("a: \0", r"line 4: not YAML text: it has the control character '\\x00'"),
        ("a: !!int x", "line 4: this is no valid int"),
        ("\xa0\xa0\xa0\xa0publish_tf: true", "line 4: it has a no-break"),
        ("    publish_tf:\xa0true\n    source: a", "line 4: it has a no-break"),
        ("    publish_tf:\xa0true\n\n    # A comment\n    source: a", "line 4: it has a no-break"),
        ("    publish_tf\uff1atrue\n    source: a", "line 4: it has a full-width colon"),
        ("```", "line 4: .*code block"),
        ("/*/*:\n  ros__parameters:\n    publish_tf:true", "each line must be `name: value`"),
        ("a: *b", "line 4: the alias .* has no anchor"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, line, words):
    (path := tmp_path / "a.yaml").write_text(PARAMETERS + line)
    with pytest.raises(BynavError, match=words):
        read_parameters([path], [])


def test_names_stay_text_and_any_character_may_be_in_a_value(tmp_path):
    text = "y:\n  bynav_driver:\n    ros__parameters:\n      <<: {source: \u3000a\ue000}\n"
    (path := tmp_path / "a.yaml").write_text(text, "utf-8")
    assert read_parameters([path], [], "y") == {"source": "\u3000a\ue000"}
