"""Sends what the ROS-free layers log to the node's logger."""

import logging

from rclpy.node import Node

from bynav_driver.protocol.commands import redact


class _Handler(logging.Handler):
    """Passes each line to a node's logger, with any secret hidden."""

    def __init__(self, node: Node) -> None:
        super().__init__()
        self._logger = node.get_logger()

    def emit(self, record: logging.LogRecord) -> None:
        text = redact(record.getMessage())
        # rclpy ties a severity to each line of code.
        if record.levelno >= logging.ERROR:
            self._logger.error(text)
        elif record.levelno >= logging.WARNING:
            self._logger.warning(text)
        else:
            self._logger.info(text)


def logger_for(node: Node) -> logging.Logger:
    """A Python logger whose lines go to this node's log."""
    log = logging.Logger(node.get_name(), logging.INFO)
    log.addHandler(_Handler(node))
    return log
