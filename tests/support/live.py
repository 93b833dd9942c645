"""A fleet that runs by the true clock, with the test saying what that clock shows."""

from datetime import timedelta

from scheduler.cli import common
from scheduler.cycles import dispatcher

RECORD = (
    "SELECT count(*), count(withdrawn_by) FROM dispatch_commitment",
    "SELECT count(*) FROM operator_action",
    "SELECT count(*) FROM dispatch_advice",
    "SELECT plan_run_id FROM dispatch_fleet",
)


def go_live(site, monkeypatch, clock):
    """From now on `clock()` is the true time, for commands and for the database's stamp on runs."""
    run = site.run

    def run_and_stamp(*arguments):
        (last,) = site.column("SELECT coalesce(max(id), 0) FROM dispatch_run")
        ran = run(*arguments)
        stamp = "UPDATE dispatch_run SET published_at = :at WHERE id > :last"
        site.sql(stamp, at=site.time(clock()), last=last)
        return ran

    monkeypatch.setattr(common, "system_clock", clock)
    monkeypatch.setattr(dispatcher, "system_clock", clock)
    monkeypatch.setattr(site, "run", run_and_stamp)


def record_of(site):
    return [site.sql(query) for query in RECORD]


def errors_of(site):
    """Of the runs that stand. One with a mistyped time may have had no forecast."""
    query = "SELECT error FROM dispatch_run WHERE error IS NOT NULL AND withdrawn_intervals IS NULL"
    return site.column(query)


def writing_commands(member):
    return [
        ["redispatch"],
        ["withdraw", "--from", "now"],
        ["outage", member],
        ["outage", member, "--end"],
        ["pin", member, "0"],
        ["release", member],
    ]


def mistype(site, rng, now, member):
    """Get the date wrong. That changes nothing, or makes a commitment, which is taken back."""
    typed = now + timedelta(days=rng.choice([-365, -1, -0.125, 1, 365]))
    command = rng.choice([["run", "--once"], rng.choice(writing_commands(member))])
    before = record_of(site)
    ran = site.run(*command, "--now", typed.isoformat())
    if command[0] == "run" and typed > now:
        assert ran.status in (0, 3), ran.err
        assert site.run("withdraw", "--from", typed.isoformat()).status == 0
    else:
        assert record_of(site) == before, (command, typed)
