"""Reads RINEX 3 observation files."""


def rinex_epochs(path):
    head, body = path.read_text().split("END OF HEADER")
    columns, system = {}, None
    for line in head.splitlines():
        if "OBS TYPES" in line:
            system = line[0].strip() or system
            columns.setdefault(system, []).extend(line[7:60].split())
    for epoch in body.split(">")[1:]:
        values = {}
        for line in epoch.splitlines()[1:]:
            for n, column in enumerate(columns[line[0]]):
                # RTKLIB writes a phase of 0 for a GLONASS satellite whose ephemeris it lacks.
                if value := float(line[3 + 16 * n : 17 + 16 * n].strip() or 0):
                    values[line[:3].replace(" ", "0"), column] = value
        yield values
