"""Each export, read by an independent reader, holds what `scanback values` prints."""

import json
import os
import subprocess
import tempfile
import unittest
from collections import defaultdict
from pathlib import Path

import duckdb
from vcdvcd import VCDVCD

MODES = ["Off", "Slow", "Fast"]


class Exports(unittest.TestCase):
    maxDiff = None

    @classmethod
    def scanback(cls, *words):
        command = [os.environ["SCANBACK"], *words]
        return subprocess.run(command, cwd=cls.folder, check=True, capture_output=True, text=True).stdout

    @classmethod
    def setUpClass(cls):
        scratch = tempfile.TemporaryDirectory()
        cls.addClassCleanup(scratch.cleanup)
        cls.folder = Path(scratch.name)
        cls.scanback(
            "record", Path(__file__).resolve().with_name("kinds.st"), "--sim", "--for", "80ms", "-o", "rec"
        )
        cls.expected = defaultdict(list)
        for line in cls.scanback("values", "rec", "Main.*", "lamp", "--format", "json").splitlines():
            change = json.loads(line)
            cls.expected[change["var"]].append((change["time"], change["value"]))

    def export(self, kind, *names):
        self.scanback("export", "rec", "--as", kind, "-o", f"out.{kind}", *names)
        return str(self.folder / f"out.{kind}")

    def test_the_expectation_is_what_the_program_computes(self):
        self.assertEqual([value for _, value in self.expected["Main.n"]], list(range(-3, 6)))
        self.assertEqual(len(self.expected["Main.blip"]), 17)
        self.assertEqual(len(self.expected), 12)

    def test_vcd(self):
        def decode(name, signal, raw):
            if signal.var_type == "reg":
                return int(raw, 2).to_bytes(int(signal.size) // 8, "big").lstrip(b"\0").decode("latin-1")
            if signal.var_type == "real":
                return round(float(raw) * 1e9) if name == "Main.lag" else float(raw)
            number, width = int(raw, 2), int(signal.size)
            if signal.var_type == "integer" and number >> (width - 1):
                number -= 1 << width
            return MODES[number] if name == "Main.mode" else number

        dump = VCDVCD(self.export("vcd"))
        found = {}
        for reference in dump.signals:
            name, signal = reference.removeprefix("plc."), dump[reference]
            found[name] = [(time, decode(name, signal, raw)) for time, raw in signal.tv]
        self.assertEqual(dict(found), dict(self.expected))

    def test_parquet(self):
        query = "SELECT recording, var, time, value, integer, text FROM read_parquet(?) ORDER BY row"
        found = defaultdict(list)
        for recording, name, time, value, integer, text in duckdb.execute(
            query, [self.export("parquet")]
        ).fetchall():
            self.assertEqual(recording, "rec")
            exact = int(text) if name == "Main.huge" and text else text
            found[name].append((time, next(each for each in (exact, integer, value) if each is not None)))
        self.assertEqual(dict(found), dict(self.expected))

    def test_csv(self):
        def decode(name, cell):
            if name == "Main.text":
                self.assertTrue(cell.startswith("'"), "text must not be taken for a formula or a number")
                return cell[1:-1]
            return cell if name == "Main.mode" else json.loads(cell.lower())

        table = duckdb.execute(
            "SELECT * FROM read_csv(?, all_varchar = true, quote = '\"')", [self.export("csv")]
        )
        names, rows = [column[0] for column in table.description], table.fetchall()
        self.assertEqual(set(names), {"time", *self.expected})
        for column, name in enumerate(names):
            if name not in ("time", "Main.lag"):
                changes = [
                    row for last, row in zip([None, *rows], rows) if not last or last[column] != row[column]
                ]
                found = [(round(float(row[0]) * 1e9), decode(name, row[column])) for row in changes]
                self.assertEqual(found, self.expected[name], name)

    def test_perfetto(self):
        events = json.loads(Path(self.export("perfetto", "Main.n")).read_text())["traceEvents"]
        self.assertEqual([event["args"]["cycle"] for event in events if event["ph"] == "X"], list(range(8)))
        self.assertEqual([event["name"] for event in events if event["ph"] == "i"], ["bond"])
        counters = [(event["ts"] * 1000, event["args"]["value"]) for event in events if event["ph"] == "C"]
        self.assertEqual(counters, self.expected["Main.n"])
