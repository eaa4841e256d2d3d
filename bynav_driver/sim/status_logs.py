"""The records that tell of the receiver's health and configuration."""

from bynav_driver import protocol as p
from bynav_driver.sim import answers
from bynav_driver.sim.state import State


def by_check(state: State, header: p.Header) -> p.ByCheck:
    """BYCHECK: the self-checks. Only those about corrections can fail."""
    yes = p.CheckResult.YES
    corrected = yes if state.is_rtk else p.CheckResult.NO
    return p.ByCheck(
        header,
        max(int(state.uptime), 0),
        header.week,
        header.seconds,
        base_position=corrected,
        correction_link=corrected,
        check_11=corrected,
        check_12=yes,
    )


def by_config(state: State, header: p.Header) -> p.ByConfig:
    """BYCONFIG: the uptime, the id, a fixed temperature and the RTK role."""
    mode = "base" if state.is_base else "rover"
    return p.ByConfig(header, state.uptime, answers.UNIQUE_ID, header.week, 45.0, mode)


def flash_dna(state: State, header: p.Header) -> p.FlashDna:
    """FLASHDNA, with made-up ids."""
    return p.FlashDna(header, answers.FLASH_DNA, answers.UNIQUE_ID)


def ref_station(state: State, header: p.Header) -> p.RefStation:
    """REFSTATION: the base's Earth-centred position, or zeros without a base."""
    return p.RefStation(header, *state.base_ecef.tolist())


def ip_status(state: State, header: p.Header) -> p.IpStatus:
    """IPSTATUS: the configured addresses and name server."""
    interface = p.IpInterface(p.NetworkInterface.ETHA, *answers.addresses(state))
    server = state.settings.get("DNSCONFIG").get("address")
    return p.IpStatus(header, (interface,), (server,) if server else ())


def log_list(state: State, header: p.Header) -> p.LogList:
    """LOGLIST: the logs of every port. The binary form has only those with a known id."""
    entries = [
        p.LogListEntry(
            p.Port.from_word(str(given["port"])),
            str(given["message"]),
            p.LogTrigger[str(given["trigger"])],
            float(given.get("period", 0)),
            float(given.get("offset", 0)),
            given.get("hold") == "HOLD",
        )
        for given in (log.arguments for log in state.settings.each("LOG"))
    ]
    if header.form == p.Form.BINARY:
        # The numbers of NMEA and RTCM messages are not published.
        entries = [each for each in entries if _has_id(each.message)]
    return p.LogList(header, tuple(entries))


def _has_id(message: str) -> bool:
    names = (message, message.removesuffix("A"), message.removesuffix("B"))
    return any(name in p.LOGS and p.LOGS[name].id is not None for name in names)
