from bynav_driver.protocol.layout import Record


def write_answer(record: Record) -> list[str]:
    raise ValueError("it has no TEXT form")
