"""Separated text, read in blocks: by Arrow where a block is regular, and row by row elsewhere."""

import copy
import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, suppress
from itertools import islice
from typing import IO, AnyStr

import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from fairfolio.data.dtypes import TEXT
from fairfolio.data.readers.conventions import Conventions
from fairfolio.data.readers.dates import is_date
from fairfolio.data.readers.encodings import STRAY_BYTES, detect_encoding, undecodable
from fairfolio.data.readers.numbers import proves_decimal_point
from fairfolio.data.readers.periods import last_day
from fairfolio.data.readers.sheets import HEAD_ROWS, Body, is_missing
from fairfolio.errors import InputError

BLOCK_CHARACTERS = 2**22
_FEW_COLUMNS = 20
_HEAD_BYTES = 2**20
# A comma comes last because it is also a decimal mark.
_SEPARATORS = "\t;|,"
_ARROW_NULLS = ["", "NA", "N/A", "#N/A", "null", "NULL"]
_EVENT = re.compile(r"(?i)[\d.,:/$ ]+(?:dividend|stock split)s?")


class TextSheet:
    """A CSV file or one of its relatives. ``open_bytes`` may be called more than once."""

    def __init__(
        self,
        name: str,
        title: str,
        open_bytes: Callable[[], AbstractContextManager[IO[bytes]]],
        conventions: Conventions,
    ) -> None:
        self.name, self.title = name, title
        self._open_bytes, self._conventions = open_bytes, conventions
        with open_bytes() as stream:
            start = stream.read(_HEAD_BYTES)
        self._encoding, guessed = detect_encoding(start, name, conventions.encoding)
        self.guessed_encoding = self._encoding if guessed else None
        text = io.StringIO(start.decode(self._encoding, "replace").lstrip("\ufeff"), newline=None)
        lines = list(islice(text, HEAD_ROWS))
        # Such a file goes to Arrow without being decoded, which saves a tenth of the time.
        self._mostly_as_is = self._encoding == "utf-8" and b"\r" not in start
        self._separator = _separator(lines)
        self.is_short = len(start) < _HEAD_BYTES
        self._stop: int | None = None
        self._set_head(lines, 1)

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        return self._split(self._lines(1), 1, strict=False)

    def part(self, start: int, stop: int | None) -> "TextSheet":
        part = copy.copy(self)
        part._stop = stop
        part._set_head(list(islice(part._lines(start), HEAD_ROWS)), start)
        return part

    def _set_head(self, lines: list[str], first_line: int) -> None:
        rows = list(self._split(lines, first_line, strict=False))
        self._first_lines = [line for line, _ in rows]
        self.head = [list(map(str.strip, row)) for _, row in rows]

    def _lines(self, first_line: int) -> Iterator[str]:
        for content in self._contents(first_line, _HEAD_BYTES):
            yield from io.StringIO(content.decode().lstrip("\ufeff"))

    def blocks(self, body: Body) -> Iterator[pd.DataFrame]:
        if body.start >= len(self.head):
            return
        line = self._first_lines[body.start]
        plain = self._conventions.decimal != "," and any(
            proves_decimal_point(row[at])
            for row in self.head[body.start :]
            for at in body.numbers
            if at < len(row)
        )
        # Each block has a cost for each column, so a wider table gets longer blocks.
        size = BLOCK_CHARACTERS * min(1 + body.width // 1000, 16)
        for content in self._contents(line, size):
            block = self._read_regular(content, body, plain)
            if block is None:
                yield self._read_rows(content.decode(), line, body)
            else:
                yield block.set_axis(block.index + line)
            line += content.count(b"\n") if block is None else len(block)

    def _contents(self, first_line: int, size: int) -> Iterator[bytes]:
        """Yield `_decoded` up to the end of this sheet's part of the file."""
        if self._stop is None:
            yield from self._decoded(first_line, size)
            return
        left = self._stop - first_line
        for content in self._decoded(first_line, size):
            if (lines := content.count(b"\n")) >= left:
                yield b"\n".join(content.split(b"\n", left)[:left]).rstrip(b"\n") + b"\n"
                return
            left -= lines
            yield content

    def _decoded(self, first_line: int, size: int) -> Iterator[bytes]:
        """Yield the text from a line on as UTF-8 with plain line ends, cut between rows."""
        lenient = self._encoding == "utf-8" and not self._conventions.encoding
        errors = STRAY_BYTES if lenient else "strict"
        with self._open_bytes() as stream, io.TextIOWrapper(stream, self._encoding, errors) as file:
            try:
                if not self._mostly_as_is:
                    yield from (text.encode() for text in _pieces(file, '"', first_line, size))
                    return
                for content in _pieces(stream, b'"', first_line, size):
                    if b"\r" in content or not content.isascii():
                        content = re.sub("\r\n?", "\n", content.decode("utf-8", errors)).encode()
                    yield content
            except UnicodeError as error:
                raise undecodable(self.name, self._encoding, is_table=True) from error

    def _read_regular(self, content: bytes, body: Body, plain: bool) -> pd.DataFrame | None:
        """Return the block if each line has the same cells, with ``plain`` numbers as floats."""
        cells = len(self.head[body.start])
        quoted = b'"' in content
        spaced = self._separator == " " or (quoted and f'{self._separator} "'.encode() in content)
        if spaced or cells < body.width:
            return None
        wanted, spare = sorted({*body.labels, *body.numbers}), range(body.width, cells)
        content = content if content.endswith(b"\n") else content + b"\n"
        for number_type in (pa.float64(), pa.string()) if plain else (pa.string(),):
            types = {str(at): pa.large_string() for at in (*wanted, *spare)}
            types |= {str(at): number_type for at in body.numbers}
            with suppress(pa.ArrowInvalid):
                table = arrow_csv.read_csv(
                    pa.BufferReader(content),
                    arrow_csv.ReadOptions(
                        use_threads=False,
                        block_size=len(content) + 1,
                        column_names=[str(at) for at in range(cells)],
                    ),
                    arrow_csv.ParseOptions(
                        delimiter=self._separator,
                        quote_char=quoted and '"',
                        ignore_empty_lines=False,
                    ),
                    arrow_csv.ConvertOptions(
                        column_types=types,
                        include_columns=list(types),
                        check_utf8=False,
                        null_values=[*_ARROW_NULLS, *body.nulls],
                    ),
                )
                spans_lines = quoted and len(table) != content.count(b"\n")
                if spans_lines or any(table[str(at)].unique().to_pylist() != [""] for at in spare):
                    return None
                if number_type == pa.string():
                    return _frame(table, wanted, [])
                self._conventions.decimals_seen.add(".")
                return _frame(table, sorted(set(body.labels)), list(body.numbers))
        return None

    def _read_rows(self, text: str, first_line: int, body: Body) -> pd.DataFrame:
        wanted = sorted({*body.labels, *body.numbers})
        rows = {}
        for line, row in self._split(io.StringIO(text), first_line, strict=True):
            if row and row[0].startswith(("# ", "##", "```")):
                continue
            if body.numbers and len(row) < body.width and _has_no_prices(row):
                row = row[:1] + [""] * (body.width - 1)
            # A cell too many or too few shifts a value under another column's name.
            too_long = any(cell.strip() for cell in row[body.width :])
            if too_long or (body.numbers and len(row) < body.width):
                labels = [row[at].strip() for at in body.labels if at < len(row)]
                dated = any(is_date(label) or last_day(label) for label in labels)
                if dated or not body.numbers:
                    raise InputError(
                        f"{self.name}, row {line}: {len(row)} cells, but the header has "
                        f"{body.width}. Give every column one cell, and put quotes round any "
                        f"that contains {self._separator!r}."
                    )
            row += [""] * (body.width - len(row))
            rows[line] = [row[at] for at in wanted]
        return pd.DataFrame(list(rows.values()), index=list(rows), columns=wanted, dtype=TEXT)

    def _split(
        self, lines: Iterable[str], first_line: int, strict: bool
    ) -> Iterator[tuple[int, list[str]]]:
        """Yield each row with the number of the line that it starts on."""
        trimmed = (line.strip(" \n") + "\n" for line in lines)
        reader = csv.reader(
            trimmed, delimiter=self._separator, skipinitialspace=True, strict=strict
        )
        line = first_line
        try:
            for row in reader:
                yield line, row
                line = first_line + reader.line_num
        except csv.Error as error:
            raise InputError(
                f"{self.name}, row {line}: cannot split it into cells ({error}). "
                "Look for a stray quotation mark, and check that the file is a table."
            ) from error


def _frame(table: pa.Table, texts: list[int], floats: list[int]) -> pd.DataFrame:
    """Convert floats as one matrix, since pandas spends long on each of thousands of columns."""
    if len(texts) + len(floats) < _FEW_COLUMNS:
        columns = {at: pd.array(table[str(at)], dtype=TEXT) for at in texts}
        numbers = {at: table[str(at)].to_numpy() for at in floats}
        return pd.DataFrame(columns | numbers, copy=False)
    frame = table.select(list(map(str, texts))).to_pandas(use_threads=False).set_axis(texts, axis=1)
    if not floats:
        return frame
    chunks = [chunk for column in table.select(list(map(str, floats))) for chunk in column.chunks]
    matrix = pa.concat_arrays(chunks).to_numpy(zero_copy_only=False).reshape(len(floats), -1)
    return pd.concat([frame, pd.DataFrame(matrix.T, columns=floats, copy=False)], axis=1)


def _has_no_prices(row: list[str]) -> bool:
    """Tell whether a short row is only a date, for a holiday, a dividend or a split."""
    cells = [cell.strip() for cell in row[1:]]
    return all(is_missing(cell) or _EVENT.fullmatch(cell) for cell in cells)


def _pieces(file: IO[AnyStr], quote: AnyStr, first_line: int, size: int) -> Iterator[AnyStr]:
    """Yield a file from a line on, in pieces that end with a line and outside any quoted cell."""
    for _ in range(first_line - 1):
        file.readline()
    while piece := file.read(size):
        lines = [piece, file.readline(size)]
        if (quote in piece or quote in lines[1]) and sum(x.count(quote) for x in lines) % 2:
            for line in islice(file, 1000):
                lines.append(line)
                if line.count(quote) % 2:
                    break
        yield quote[:0].join(lines)


def _separator(lines: list[str]) -> str:
    """Return the separator that cuts most lines into the same number of cells."""
    if lines and (declared := re.match(r'(?i)"?sep=(.)', lines[0])) and declared[1] in _SEPARATORS:
        return declared[1]
    unquoted = re.sub(r'"[^"]*"', "", "".join(lines)).splitlines()
    rows = [line for line in unquoted if line.strip()]
    votes = {}
    for separator in _SEPARATORS:
        counts = Counter(count for row in rows if (count := row.count(separator)))
        votes[separator] = max(counts.values(), default=0)
    most = max(votes.values())
    if most == 0 or most < sum(" " in row for row in rows) / 4:
        return " "
    return next(separator for separator in _SEPARATORS if votes[separator] >= 0.7 * most)
