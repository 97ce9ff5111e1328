"""Rebuilds `params/taxonomy` from flat extracts of EIOPA's data point model and validation list.

python tools/build_taxonomy.py FOLDER SUFFIX VERSION    # reads cells, datapoints, tables and validations<SUFFIX>.csv
"""

import ast
import csv
import json
import re
import sys
from pathlib import Path
from typing import Any

TEMPLATES = re.compile(
    r"S\.(02\.01\.0[12]|12\.01\.0[12]|17\.01\.0[12]|18\.01\.01|19\.01\.(01|21)|28\.01\.01|31\.01\.01)"
)
OPERATORS = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.And: "and", ast.Or: "or"},
    **{ast.Eq: "=", ast.NotEq: "!=", ast.GtE: ">=", ast.LtE: "<=", ast.Gt: ">", ast.Lt: "<"},
}
FUNCTIONS = {"isum": "+", "sum": "+", "imax": "max", "imin": "min", "isnull": "null", "abs": "abs"}
Row = dict[str, str]


def layouts(tables: list[Row], cells: list[Row], datapoints: list[Row]) -> dict[str, Any]:
    by_table = {}
    for table in tables:
        own_cells = [cell for cell in cells if cell["table"] == table["table"]]
        open_cells: dict[str, list[str]] = {}
        for point in datapoints:
            if point["table"] == table["table"]:
                open_cells.setdefault(point["row"], []).append(point["column"])
        by_table[table["table"]] = {
            "title": table["label"],
            "rows": _labels(own_cells, "row"),
            "columns": _labels(own_cells, "column"),
            "open": {row: " ".join(columns) for row, columns in open_cells.items()},
        }
    return by_table


def _labels(cells: list[Row], axis: str) -> dict[str, list[str]]:
    """Each code's own label, and then the headings above it."""
    return {
        cell["code"]: [cell["label"], *filter(None, cell["parents"].split(" > "))]
        for cell in cells
        if cell["axis"] == axis
    }


def signatures(datapoints: list[Row]) -> dict[str, Any]:
    """A cell's metric and dimensions are those of its table, its row, its column and itself together."""
    by_table: dict[str, dict[tuple[str, str], set[str]]] = {}
    for point in datapoints:
        parts = {point["metric"], *filter(None, point["dimensions"].split("|"))}
        by_table.setdefault(point["table"], {})[point["row"], point["column"]] = parts
    return {table: _parts_by_place(cells) for table, cells in by_table.items()}


def _parts_by_place(cells: dict[tuple[str, str], set[str]]) -> dict[str, str]:
    """Each part stands once, at the widest place whose cells all have it."""
    shared = {"*": set.intersection(*cells.values())}
    rows = sorted({row for row, _ in cells} - {""})
    columns = sorted({column for _, column in cells} - {""})
    for code in (*rows, *columns):
        along_it = [parts for place, parts in cells.items() if code in place]
        shared[code] = set.intersection(*along_it) - shared["*"]
    for (row, column), parts in cells.items():
        shared[f"{row} {column}"] = parts - shared["*"] - shared.get(row, set()) - shared[column]
    return {place: " ".join(sorted(parts)) for place, parts in shared.items() if parts}


def _reference(text: str) -> list[str]:
    """`["cell", table, rows, columns, the line's member if it picks one]`."""
    fields = dict(re.findall(r"(\w+): ?([\w.; ]+)", text))
    line = re.search(r"s2c_dim:BL\]\) = \[s2c_LB:(\w+)", text)
    if "z" in fields and fields["z"] != "Z0001":
        return ["axis", fields["t"], fields["z"]]
    codes = (" ".join(re.findall(r"\w+", fields.get(axis, ""))) for axis in "rc")
    return ["cell", fields["t"], *codes, *([line[1]] if line else [])]


def _tree(node: ast.AST, references: list[list[str]]) -> Any:
    def of(*nodes: ast.AST) -> list[Any]:
        return [_tree(operand, references) for operand in nodes]

    match node:
        case ast.Name(name):
            return references[int(name.removeprefix("cell"))]
        case ast.Constant(value):
            return value
        case ast.BinOp(left, operator, right):
            first, second = of(left, right)
            adds_on = isinstance(operator, ast.Add) and isinstance(first, list) and first[0] == "+"
            return [*first, second] if adds_on else [OPERATORS[type(operator)], first, second]
        case ast.BoolOp(operator, values):
            return [OPERATORS[type(operator)], *of(*values)]
        case ast.UnaryOp(ast.Not(), operand):
            return ["not", *of(operand)]
        case ast.Compare(left, [operator], [right]):
            return [OPERATORS[type(operator)], *of(left, right)]
        case ast.Call(ast.Name("implies"), [condition, then, ast.Constant(otherwise)]):
            return ["if" if otherwise == "true" else "and", *of(condition, then)]
        case ast.Call(ast.Name("isum"), arguments):
            return ["sum", *of(*arguments)]
        case ast.Call(ast.Name("matches"), [cell, ast.Constant(standard)]):
            return ["matches", *of(cell), "[A-Z]{2}" if "3166" in str(standard) else "[A-Z]{3}|total"]
        case ast.Call(ast.Name("customMarginGreaterThanOrEqual"), [left, right, margin]):
            return [">=", *of(left), ["-", *of(right, margin)]]
        case ast.Call(ast.Name(name), arguments):
            return [FUNCTIONS[name.lower()], *of(*arguments)]
    raise ValueError(ast.dump(node))


def rule(row: Row) -> dict[str, Any]:
    references: list[list[str]] = []

    def named(match: re.Match[str]) -> str:
        references.append(_reference(match[0]))
        return f"cell{len(references) - 1}"

    text = re.sub(r"\{[^{}]*\}", named, row["formula_full"])
    rounded = bool(re.search(r" i[<>!]?= ", text))
    text = re.sub(r"(?<![<>!])= ", "== ", re.sub(r" i(?=[-+*=<>!])", " ", text))
    text = re.sub(r"^if (.*) then (.*) else (true|false)\(\)$", r"implies(\1, \2, '\3')", text)
    scope = _reference(row["scope"])[2:4] if row["scope"] else ["", ""]
    return {
        "severity": row["severity"].lower(),
        "rounded": rounded,
        "for": " ".join(scope).split(),
        "test": _tree(ast.parse(text, mode="eval").body, references),
    }


def main(folder: Path, suffix: str, version: str) -> None:
    def read(name: str) -> list[Row]:
        with (folder / f"{name}{suffix}.csv").open(encoding="utf-8") as stream:
            return [row for row in csv.DictReader(stream) if TEMPLATES.match(row.get("table") or row["templates"])]

    def is_ours(row: Row) -> bool:
        tables = re.findall(r"t: ([\w.]+)", row["formula_full"])
        return row["deactivated"] != "yes" and all(map(TEMPLATES.match, tables))

    datapoints = read("datapoints")
    parts = {
        "layouts": layouts(read("tables"), read("cells"), datapoints),
        "signatures": signatures(datapoints),
        "rules": {row["id"]: rule(row) for row in read("validations") if is_ours(row)},
    }
    for name, entries in parts.items():
        lines = [f"{json.dumps(key)}:{json.dumps(entry, separators=(',', ':'))}" for key, entry in entries.items()]
        target = Path(__file__).parent.parent / "params" / "taxonomy" / f"{name}-{version}.json"
        target.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], sys.argv[3])
