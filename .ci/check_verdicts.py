"""Fail if a quick reproduction's claims.csv departs from the stable verdicts in tests/verdicts."""

import csv
import json
import sys
from pathlib import Path

with Path(sys.argv[1]).open(encoding="utf-8") as table:
    found = {row["claim"]: row["verdict"] for row in csv.DictReader(table)}
stable: dict[str, str] = {}
for paper in sorted({claim.partition(".")[0] for claim in found}):
    stable |= json.loads(Path("tests/verdicts", f"{paper}.json").read_text(encoding="utf-8"))
changed = [
    f"{claim} was {verdict!r}, and is now {found.get(claim)!r}"
    for claim, verdict in stable.items()
    if found.get(claim) != verdict
]
if changed:
    sys.exit("\n".join(changed))
print(f"All {len(stable)} stable verdicts of {len(found)} are unchanged.")
