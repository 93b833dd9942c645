"""A client's connection. Whatever comes over it, no more than the connection is lost."""

import structlog
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser, ParsingError

log = structlog.get_logger(__name__)

_MOST_UNREAD_BYTES = 16 * 2**20  # of answers, when the client's next request has its turn


class _Request(HTTPRequestParser):
    path = ""  # waitress gives a malformed request none, and yet logs it if the client has gone

    def parse_header(self, header_plus: bytes) -> None:
        try:
            super().parse_header(header_plus)
        except ValueError:  # as for `http://[`, or a length of 5,000 digits
            raise ParsingError("Bad URI or Content-Length") from None


class Channel(HTTPChannel):
    parser_class = _Request

    def service(self) -> None:
        """Answer its next request."""
        if self.total_outbufs_len > _MOST_UNREAD_BYTES:
            self._hang_up()
            return
        try:
            super().service()
        except Exception as error:
            has_client_gone = isinstance(error, OSError) or not self.connected
            if not has_client_gone:
                log.exception("request_failed")
            self._hang_up()

    def _hang_up(self) -> None:
        """Only the sockets' thread may close it."""
        self.server.trigger.pull_trigger(self.handle_close)  # type: ignore[attr-defined]
