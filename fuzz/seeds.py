"""Write the first inputs of each fuzz target into the given folder, one subfolder a target."""

import itertools
import struct
import sys
from pathlib import Path

COUNTS = (1, 2, 0, 0, 0, 0)
MASSES = (0.0, 4.0, 0.0, 0.0, 0.0, 0.0)


def piece(order: str, real: str, labelled: bool, gadget4: bool, files: int, number: int) -> bytes:
    totals = [count * files for count in COUNTS]
    if gadget4:
        header = struct.pack(order + "12Q9dI20x", *COUNTS, *totals, *MASSES, 0.5, 1.0, 1.0, files)
    else:
        header = struct.pack(order + "6I8d8x6I4xI4d96x", *COUNTS, *MASSES, 0.5, 1.0, *totals, files, 1.0, 0.3, 0.7, 0.7)
    vectors = struct.pack(f"{order}9{real}", *[0.5] * 9)
    ids = struct.pack(order + "3I", *range(3 * number, 3 * number + 3))
    one = struct.pack(order + real, 1.0)

    def record(payload: bytes) -> bytes:
        marker = struct.pack(order + "I", len(payload))
        return marker + payload + marker

    blocks = {b"HEAD": header, b"POS ": vectors, b"VEL ": vectors, b"ID  ": ids, b"MASS": one, b"U   ": one}
    return b"".join(
        (record(label + struct.pack(order + "I", len(payload) + 8)) if labelled else b"") + record(payload)
        for label, payload in blocks.items()
    )


def tipsy(order: str, real: str, text_ids: bool) -> bytes:
    whole = struct.pack(order + "d6I", 0.5, 5, 3, 1, 2, 2, 0)
    for mass, own in ((1, [1] * 5), (1, [1, 1]), (8, [1, 1]), (1, [0, 1, 1, 1]), (1, [0, -1, 1, 1])):
        whole += struct.pack(f"{order}f3{real}{3 + len(own)}f", mass, *[0.25] * 6, *own)
    ids = b"5\n1\n22\n333\n4444\n123456789012\n" if text_ids else struct.pack(order + "6I", 5, *range(5))
    settings = b"achOutName = run\nbComove = 1\nbPeriodic = True\ndBoxSize = sqrt(2**8)\ndOmega0 = 1 - 0.7\n"
    log = b"# achOutName: run bComove: 1 bPeriodic: 1\n# dKpcUnit: 5e4 dMsolUnit: 1e16 dHubble0: 2.9\n"
    return b"NEXT".join([whole[:80], whole[80:], ids, settings if text_ids else b"", log])


def ramses(order: str, real: str, old: bool, described: bool) -> bytes:
    def part(x: float) -> bytes:
        records = [struct.pack(order + "i", number) for number in (2, 3, 3, 0, 0, 0, 0, 0)]
        records += [struct.pack(f"{order}3{real}", x, 0.1, 0.9)] * 7 + [struct.pack(order + "3i", 1, 2, -1)] * 2
        records += [struct.pack(f"{order}3{real}", 0, -1, 0) if old else bytes([1, 2, 3])]
        return b"".join(struct.pack(f"{order}I{len(data)}sI", len(data), data, len(data)) for data in records)

    info = b"ncpu=2\nndim=3\nboxlen=1\naexp=0.5\nH0=70\nomega_m=0.3\nomega_l=0.7\nunit_l=1E26\nunit_t=1E18\nunit_d=1\n"
    header = b"Total number of particles\n6\npos vel mass iord level tform\n"
    names = [f"{what}_{axis}" for what in ("position", "velocity") for axis in "xyz"]
    descriptor = "".join(f"1, {name}, d\n" for name in [*names, "mass", "identity", "levelp", "family"]).encode()
    extras = ([header, b""] if old else [b"", descriptor]) if described else []
    return b"NEXT".join([info, part(0.25), part(0.5), *extras])


def bigfile(order: str, old: bool) -> bytes:
    def column(members: int, *rows: int) -> list[bytes]:
        lines = "".join(f"{number:06X}: {count} : 0 : 0\n" for number, count in enumerate(rows))
        header = f"DTYPE: {order}f4\nNMEMB: {members}\nNFILE: {len(rows)}\n{lines}".encode()
        return [header, *(struct.pack(f"{order}{members * n}f", *(8**i for i in range(members * n))) for n in rows)]

    text = binary = b""
    facts: dict[str, list[float]] = {"BoxSize": [9], "Time": [0.5], "TotNumPart": [0, 2], "MassTable": [0, 1]}
    for name, values in facts.items():
        data = struct.pack(f"{order}{len(values)}d", *values)
        text += f"{name} {order}f8 {len(values)} {data.hex()} #HUMANE\n".encode()
        binary += struct.pack("2I8s", len(values), len(name), f"{order}f8".encode()) + name.encode() + data
    velocities = [column(3, 2)[0], struct.pack(order + "6f", *range(6))]
    return b"NEXT".join([*column(3, 1, 1), *velocities, *column(1, 2), *([b"", binary] if old else [text])])


def main(corpus: Path) -> None:
    snapshots = [
        b"NEXT".join(piece(order, real, labelled, gadget4, files, number) for number in range(files))
        for order, real, labelled, gadget4, files in itertools.product("<>", "fd", (False, True), (False, True), (1, 2))
    ]
    sample = (Path(__file__).parent.parent / "param_sample.toml").read_text()
    settings = [line.removeprefix("# ") for line in sample.splitlines() if " = " in line]
    texts = [*settings, "\n".join(settings), "output_prefix= a b # c\r\noutput_pernode= 1\nb_fof= 2d-1 (usual)\n"]
    parameters = [text.encode() for text in texts] + [texts[-1].encode("utf-16")]
    either = (False, True)
    targets = {
        "snapshot": snapshots,
        "parameters": parameters,
        "tipsy": list(itertools.starmap(tipsy, itertools.product("<>", "fd", either))),
        "ramses": list(itertools.starmap(ramses, itertools.product("<>", "fd", either, either))),
        "bigfile": list(itertools.starmap(bigfile, itertools.product("<>", either))),
    }
    for target, seeds in targets.items():
        (corpus / target).mkdir(parents=True, exist_ok=True)
        for index, seed in enumerate(seeds):
            (corpus / target / f"seed{index}").write_bytes(seed)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
