"""A network path to a test's own database, which can be cut or fall silent."""

import contextlib
import socket
import threading

import sqlalchemy as sa


class Relay:
    def __init__(self, url):
        url = sa.make_url(url)
        is_postgresql = url.get_backend_name() == "postgresql"
        self._server = url.host, url.port or (5432 if is_postgresql else 3306)
        self._listener, self._open = socket.create_server(("127.0.0.1", 0)), []
        plain = {"sslmode": "disable"} if is_postgresql else {"ssl_disabled": "true"}
        through = url.set(host="127.0.0.1", port=self._listener.getsockname()[1], query=plain)
        self.url = through.render_as_string(hide_password=False)
        self.is_down, self.cut_at = False, None  # cut_at: bytes from a client that cut the path
        self._silent = set()

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._open.append(self._listener)
        self.cut()

    def cut(self):
        self.is_down, self.cut_at = True, None
        for end in self._open:
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
            end.close()

    def silence(self):
        """The connections that are open stay so, but carry nothing more."""
        self._silent.update(self._open)

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                if self.is_down:
                    client.close()
                    continue
                server = socket.create_connection(self._server)
                self._open += [client, server]
                for pair in ((client, server), (server, client)):
                    pair[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._carry, args=pair, daemon=True).start()

    def _carry(self, source, target):
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                if self.cut_at and self.cut_at in data:
                    self.cut()
                if source not in self._silent:
                    target.sendall(data)
            target.shutdown(socket.SHUT_WR)
