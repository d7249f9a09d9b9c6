"""A stand-alone solver for a two-bar truss: arguments in, a log and a line of JSON out."""

import argparse
import json
import math

parser = argparse.ArgumentParser()
parser.add_argument("--areas", type=float, nargs=2, help="of the two bars, in m²")
parser.add_argument("--height", type=float, help="in m")
given = parser.parse_args()

print("solving")
# 100 kN hang from a joint 4 m from one support and 1 m from the other.
lengths = [math.hypot(reach, given.height) for reach in (4, 1)]
forces = [share * length / given.height for share, length in zip((20, 80), lengths, strict=True)]
stress = max(force / area for force, area in zip(forces, given.areas, strict=True))
volume = sum(area * length for area, length in zip(given.areas, lengths, strict=True))
print(json.dumps({"volume": volume, "stress": stress, "overload": stress / 1e5 - 1}))
