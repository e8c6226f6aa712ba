"""Draws the results of `make bench ONLY=race.` as docs/race.svg: picture.py > docs/race.svg."""
import json
import math

from measure import BUILD

LEFT, WIDTH, ROW, TOP = 270, 400, 28, 56
LOWEST, HIGHEST = 0.05, 2
SERIES = (("race-1.json", "one right-hand side", "#1b6ca8"), ("race-12.json", "twelve in turn", "#e08a1e"))


def place(ratio: float) -> float:
    return LEFT + WIDTH * math.log(min(max(ratio, LOWEST), HIGHEST) / LOWEST) / math.log(HIGHEST / LOWEST)


def main() -> None:
    results = [json.loads((BUILD / name).read_text()) for name, _, _ in SERIES]
    bottom = TOP + ROW * len(results[0])
    print(f'<svg xmlns="http://www.w3.org/2000/svg" width="{LEFT + WIDTH + 30}" height="{bottom + 44}" '
          'font-family="sans-serif" font-size="12">\n<rect width="100%" height="100%" fill="white"/>')
    for tick in (0.05, 0.1, 0.2, 0.5, 1, 2):
        colour = "black" if tick == 1 else "#ddd"
        print(f'<path d="M{place(tick):.0f} {TOP - 14}V{bottom - 8}" stroke="{colour}"/>'
              f'<text x="{place(tick):.0f}" y="{bottom + 8}" text-anchor="middle">{tick:g}</text>')
    print(f'<text x="{LEFT + WIDTH / 2}" y="{bottom + 30}" text-anchor="middle">time of aras over that of the best peer</text>')
    for number, (rows, (_, label, colour)) in enumerate(zip(results, SERIES)):
        print(f'<circle cx="{LEFT + 170 * number}" cy="20" r="5" fill="{colour}"/>'
              f'<text x="{LEFT + 170 * number + 10}" y="24">{label}</text>')
        for line, row in enumerate(rows.values()):
            print(f'<circle cx="{place(row["seconds"] / row["peer_seconds"]):.0f}" cy="{TOP + ROW * line + 6 * number - 3}" '
                  f'r="5" fill="{colour}"/>')
    for line, (name, row) in enumerate(results[0].items()):
        peer = next(word for word in ("BoomerAMG", "ILU", "MUMPS") if word in row["peer"])
        print(f'<text x="10" y="{TOP + ROW * line + 4}">{name}</text>'
              f'<text x="140" y="{TOP + ROW * line + 4}" fill="#666">beside {peer}</text>')
    print("</svg>")


if __name__ == "__main__":
    main()
