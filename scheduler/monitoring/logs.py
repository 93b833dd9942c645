"""Structured logs on standard error. Each has a stable `event` key."""

import logging
import sys

import structlog

from scheduler.settings import LogSettings


def configure_logs(settings: LogSettings) -> None:
    """Send the logs of dispatchd and of its libraries through one formatter."""
    as_text = settings.format == "text" or (settings.format == "auto" and sys.stderr.isatty())
    common: list[structlog.typing.Processor] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", utc=True),
        structlog.processors.format_exc_info,  # as plain text: local variables may hold secrets
    ]
    renderer: structlog.typing.Processor = (
        structlog.dev.ConsoleRenderer(
            colors=sys.stderr.isatty(), exception_formatter=structlog.dev.plain_traceback
        )
        if as_text
        else structlog.processors.JSONRenderer()
    )
    formatter = structlog.stdlib.ProcessorFormatter
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(
        formatter(processors=[formatter.remove_processors_meta, renderer], foreign_pre_chain=common)
    )
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("scheduler").setLevel(settings.level.upper())
    logging.getLogger("apscheduler").setLevel(logging.ERROR)  # it warns of each tick a solve skips
    structlog.configure(
        processors=[*common, formatter.wrap_for_formatter],
        logger_factory=structlog.stdlib.LoggerFactory(),
    )
