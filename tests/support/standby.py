"""A daemon that only watches, since the lease is another's."""

from contextlib import contextmanager

from scheduler.cycles.lease import DAEMON, Lease
from scheduler.daemon.service import Daemon
from scheduler.files.config import load_settings
from scheduler.store.engine.database import Database
from tests.support.site import hour


@contextmanager
def standby(site, hours):
    """Its address. Its clock stands at so many hours after START."""
    site.configure(lease={"seconds": 600})
    with Database(site.url) as database:
        other = Lease(database, load_settings(), DAEMON)
        other.keep()
        with Daemon(database, load_settings(), lambda: hour(hours)) as daemon:
            yield daemon.server.url
        other.give_back()
