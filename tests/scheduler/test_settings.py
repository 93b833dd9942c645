import pytest

from scheduler.domain.errors import InputError
from scheduler.files.config import load_settings, template
from scheduler.settings import Settings
from scheduler.store.engine.database import Database


def load(tmp_path, text):
    (tmp_path / "etc").mkdir(exist_ok=True)
    path = tmp_path / "etc/config.toml"
    path.write_text(text)
    return load_settings(path)


def test_the_template_holds_the_defaults_and_names_every_key(tmp_path):
    defaults = Settings().model_dump(exclude={"database"})
    assert load(tmp_path, template()).model_dump(exclude={"database"}) == defaults
    assert [key for keys in defaults.values() for key in keys if f"{key} =" not in template()] == []


def test_the_environment_overrides_one_key_of_a_section(tmp_path, monkeypatch):
    monkeypatch.setenv("DISPATCHD_SCHEDULE__INTERVAL_MINUTES", "15")
    schedule = load(tmp_path, "[schedule]\ninterval_minutes = 30\nhorizon_hours = 6").schedule
    assert (schedule.interval_minutes, schedule.intervals) == (15, 24)


def test_a_relative_database_lies_beside_the_config_file(tmp_path):
    assert load(tmp_path, "").database.url.get_secret_value() == (
        f"sqlite:///{tmp_path}/etc/dispatchd.db"
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[schedule]\ninterval_minutes = 7", "schedule.interval_minutes: must be 5, 10, 15, 30"),
        ("[schedule]\ninterval_minutes = 5\nhorizon_hours = 169", "2,028 intervals"),
        ("[solver]\nmethd = 'auto'", "solver.methd: is not a known key; did you mean method?"),
        ("[solvers]\nseed = 1", "did you mean solver?"),
        ("[fleet]\ntimezone = 'Mars/Base'", "'Mars/Base' is not a time zone"),
        ("[http]\ntoken = ''", "http.token: must not be empty"),
        ("[http]\ntoken = 'two words'", "http.token: must be of ASCII letters"),
        ("[fleet\n", "is not valid TOML"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, text, message):
    with pytest.raises(InputError) as raised:
        load(tmp_path, text)
    assert message in str(raised.value)


@pytest.mark.parametrize("token", ["12345", "null", "a+b/c=="])
def test_a_token_from_the_environment_is_kept_as_text_and_never_shown(monkeypatch, token):
    monkeypatch.setenv("DISPATCHD_HTTP__TOKEN", token)
    http = load_settings().http
    assert (http.token.get_secret_value(), token in repr(http)) == (token, False)
    monkeypatch.setenv("DISPATCHD_HTTP__TOKEN", "")
    with pytest.raises(InputError, match="DISPATCHD_HTTP__TOKEN: must not be empty"):
        load_settings()


def test_a_bad_variable_is_named(monkeypatch):
    monkeypatch.setenv("DISPATCHD_HTTP__PORT", "many")
    with pytest.raises(InputError, match="DISPATCHD_HTTP__PORT: must be a whole number"):
        load_settings()


@pytest.mark.parametrize("password", ["se@cret", "se@cret?x", "se@cret/x"])
def test_a_bare_at_sign_in_a_password_is_refused_without_showing_it(password):
    with pytest.raises(InputError, match="%40") as refusal:
        Database(f"postgresql://user:{password}@127.0.0.1/dispatch")
    assert "cret" not in str(refusal.value)
