"""One format for the logs of all the processes, on standard error."""

import logging

from hk_service.settings import Settings


def configure(settings: Settings, role: str) -> None:
    logging.basicConfig(level=logging.WARNING, format=f"%(asctime)s %(levelname)s {role}: %(message)s")
    # The libraries stay at WARNING: below it they log connection strings and every message.
    for package in ("hk_service", "hk_worker"):
        logging.getLogger(package).setLevel(settings.log_level.upper())
