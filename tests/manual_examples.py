"""Does what a page of the manual tells its reader to do, and compares the figures that the page states.

A page is read from top to bottom. These comments, which a reader doesn't see, direct the test:

    <!-- example: NAME -->              An example begins, in an empty folder.
    <!-- example: NAME, after OTHER --> It begins where an earlier example of the page ended.
    <!-- copy: FOLDER -->               The files of this folder of docs/ are copied in.
    <!-- remove: DOTTED.KEY -->         The key is taken out of valuation.toml.
    <!-- check: SQL -->                 The next table or paragraph states what this query gives.

Before a check, the example is valued if anything has changed. A table is compared in the columns that the query names,
and a paragraph in its bold figures. Each figure must be right to the last digit that it shows.

Every block of the page belongs to an example, unless its fence says `not-run`:

    toml            Its keys are added to valuation.toml. A list replaces the list that was there.
    csv file=NAME   It is saved under that name, as is any block with `file=`.
    sh              Its commands must succeed. With `refused`, the last one must be refused.
    text            The last commands printed this, apart from spacing and from what `...` stands for.
    python          It is executed.
"""

import re
import shlex
import shutil
import tomllib
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from unittest import mock

import tomlkit

import bestimate
from bestimate.flows import valuation
from support import ROOT, cli, merged

BLOCK = r"^```(?P<fence>[^\n]+)\n(?P<content>.*?)^```$"
COMMENT = r"<!-- (?P<directive>\w+): (?P<argument>.*?) -->"
BLOCK_OR_COMMENT = re.compile(f"{BLOCK}|{COMMENT}", re.MULTILINE | re.DOTALL)
NOT_WITHIN_A_FIGURE = r"(?!(?<=\d)[,.]?\d)"
SETTINGS = Path("valuation.toml")


@dataclass(frozen=True)
class Instruction:
    kind: str  # a block's language, or a comment's first word
    options: list[str]  # the other words of a block's fence
    content: str
    next_paragraph: str
    place: str

    @property
    def file(self):
        names = [option.removeprefix("file=") for option in self.options if option.startswith("file=")]
        return Path(names[0]) if names else None

    @property
    def is_run(self):
        return "not-run" not in self.options and self.kind != "mermaid"


@dataclass
class Example:
    page: Path
    name: str
    instructions: list[Instruction] = field(default_factory=list)


def instructions_of(page):
    text = page.read_text(encoding="utf-8")
    for match in BLOCK_OR_COMMENT.finditer(text):
        line = text.count("\n", 0, match.start()) + 1
        place = f"{page.name}, line {line}"
        if match["fence"]:
            language, *options = match["fence"].split()
            yield Instruction(language, options, match["content"], "", place)
        else:
            next_paragraph = text[match.end() :].strip().partition("\n\n")[0]
            yield Instruction(match["directive"], [], match["argument"], next_paragraph, place)


def slips_in(page):
    """What looks as if it were tested, and isn't: a misspelt comment, or a bold figure that no check precedes."""
    text = page.read_text(encoding="utf-8")
    for instruction in instructions_of(page):
        if instruction.kind == "check":
            text = text.replace(instruction.next_paragraph, "")
    return re.findall(r"<!--.*|\*\*[−+]?\d[^*]*\*\*", BLOCK_OR_COMMENT.sub("", text))


def examples_of(page):
    examples = {}
    current = None
    for instruction in instructions_of(page):
        if instruction.kind == "example":
            name, _, earlier = instruction.content.partition(", after ")
            assert name not in examples, f"{instruction.place}: the name is taken"
            current = Example(page, name, list(examples[earlier].instructions) if earlier else [])
            examples[name] = current
        elif instruction.is_run:
            assert current, f"{instruction.place}: begin an example first, or mark the block `not-run`"
            current.instructions.append(instruction)
    return list(examples.values())


def commands_in(script):
    """The arguments of each `bestimate` command."""
    lines = script.replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("bestimate ")]


class Reader:
    """Follows an example in the current folder."""

    def __init__(self):
        self.is_valued = False
        self.printed = ""

    def follow(self, instruction):
        actions = {
            "toml": self.add_keys,
            "copy": self.copy_folder,
            "remove": self.remove_key,
            "sh": self.type_commands,
            "text": self.read_output,
            "python": self.execute,
            "check": self.check,
        }
        action = self.save if instruction.file else actions[instruction.kind]
        try:
            action(instruction)
        except Exception as error:
            error.add_note(instruction.place)
            raise

    def save(self, instruction):
        instruction.file.parent.mkdir(parents=True, exist_ok=True)
        instruction.file.write_text(instruction.content, encoding="utf-8")
        self.is_valued = False

    def copy_folder(self, instruction):
        shutil.copytree(ROOT / "docs" / instruction.content, ".", dirs_exist_ok=True)
        self.is_valued = False

    def add_keys(self, instruction):
        self._change_settings(tomllib.loads(instruction.content))

    def remove_key(self, instruction):
        removal = None
        for part in reversed(instruction.content.split(".")):
            removal = {part: removal}
        self._change_settings(removal)

    def _change_settings(self, changes):
        before = tomllib.loads(SETTINGS.read_text(encoding="utf-8")) if SETTINGS.exists() else {}
        after = merged(before, changes)
        assert after != before, "this changes nothing"
        SETTINGS.write_text(tomlkit.dumps(after), encoding="utf-8")
        self.is_valued = False

    def type_commands(self, instruction):
        commands = commands_in(instruction.content)
        lines = instruction.content.replace("\\\n", " ").strip().splitlines()
        assert len(commands) == len(lines), "every line must be a command of bestimate"
        self.printed = ""
        for number, command in enumerate(commands, start=1):
            result = cli(*command)
            must_be_refused = "refused" in instruction.options and number == len(commands)
            assert result.status == (1 if must_be_refused else 0), f"{shlex.join(command)}\n{result.err}"
            self.printed += result.out + result.err
            if command[0] == "run":
                self.is_valued = True
            elif command[0] in ("init", "roll"):
                self.is_valued = False

    def read_output(self, instruction):
        pieces = [_on_one_line(piece) for piece in instruction.content.split("...") if piece.strip()]
        assert pieces, "the block quotes nothing"
        pattern = ".*".join(re.escape(piece) + NOT_WITHIN_A_FIGURE for piece in pieces)
        assert re.search(pattern, _on_one_line(self.printed)), f"the commands printed:\n{self.printed}"

    def execute(self, instruction):
        exec(instruction.content, {})

    def check(self, instruction):
        if not self.is_valued:
            with mock.patch.object(valuation, "refresh_warehouse", return_value=None):  # slow, and not read here
                bestimate.run(".", direct=True)
            self.is_valued = True
        rows = cli("sql", instruction.content, "--format", "json").rows()
        assert rows, "the query gives no row"
        values = [value for row in rows for value in row.values()]
        if instruction.next_paragraph.startswith("|"):
            stated = _cells(instruction.next_paragraph, columns=list(rows[0]))
        else:
            stated = re.findall(r"\*\*(.+?)\*\*", instruction.next_paragraph, re.DOTALL)
        agree = len(stated) == len(values) and all(map(is_stated_right, stated, values))
        assert agree, f"the page states {stated}, and the query gives {values}"


def _on_one_line(text):
    """Without the rules of tables, whose length depends on the terminal."""
    return " ".join(text.replace("─", " ").split())


def _as_name(text):
    return " ".join(re.sub(r"[`*]", "", text).replace("_", " ").lower().split())


def _cells(table, columns):
    """The table's cells in these columns, row by row."""
    lines = [[cell.strip() for cell in line.strip()[1:-1].split("|")] for line in table.splitlines()]
    header, _rule, *rows = lines
    titles = [_as_name(title) for title in header]
    positions = [titles.index(_as_name(column)) for column in columns]
    return [row[position] for row in rows for position in positions]


def is_stated_right(stated, value):
    if value is None:
        return stated == ""
    if isinstance(value, bool):
        return stated == ("yes" if value else "no")
    if isinstance(value, str):
        return _as_name(stated) == _as_name(value)
    if stated.endswith("%"):
        value *= 100
    figure = Decimal(re.sub(r"[,%*]", "", stated).replace("−", "-"))
    last_digit = 10.0 ** figure.as_tuple().exponent
    return abs(float(figure) - value) <= last_digit / 2 * (1 + 1e-6)  # a half may be rounded either way
