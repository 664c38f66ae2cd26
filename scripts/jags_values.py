"""Have JAGS evaluate the expressions in the table of values, and rewrite the table's numbers.

To add a row, write an expression and ` = 0`. Needs `jags`.
"""

import re
import subprocess
import tempfile
from pathlib import Path

TABLE = Path(__file__).resolve().parent.parent / "src/ir/lower/jags/tests/values.txt"
DATA = """M <- structure(c(1, 4, 2, 5, 3, 7), .Dim = c(2, 3))
S <- structure(c(2, 0.5, 0.5, 1), .Dim = c(2, 2))
"""
# JAGS writes six digits, so each value is cut into three numbers.
PIECES = """
  pieces[1, i] <- trunc(v[i])
  pieces[2, i] <- trunc((v[i] - pieces[1, i]) * 1e6)
  pieces[3, i] <- (v[i] - pieces[1, i]) * 1e6 - pieces[2, i]
"""
SCRIPT = "load mix\nload msm\nmodel in model.bug\ndata in data.R\ncompile\ndata to values.R\nexit\n"


def main() -> None:
    expressions = [line.rpartition(" = ")[0] for line in TABLE.read_text().splitlines()]
    relations = "".join(f"v[{row + 1}] <- {text}\n" for row, text in enumerate(expressions))
    relations += f"for (i in 1:{len(expressions)}) {{{PIECES}}}\n"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model.bug").write_text(f"data {{\n{relations}}}\nmodel {{ x ~ dnorm(0, 1) }}\n")
        (folder / "data.R").write_text(DATA)
        (folder / "script").write_text(SCRIPT)
        subprocess.run(["jags", "script"], cwd=folder, check=True)
        dump = (folder / "values.R").read_text()
    pieces = [float(x) for x in re.findall(r"`pieces` <-[^(]*\(c\(([^)]*)", dump)[0].split(",")]
    values = [pieces[k] + (pieces[k + 1] + pieces[k + 2]) / 1e6 for k in range(0, len(pieces), 3)]
    rows = zip(expressions, values, strict=True)
    TABLE.write_text("".join(f"{text} = {value:.12f}\n" for text, value in rows))


if __name__ == "__main__":
    main()
