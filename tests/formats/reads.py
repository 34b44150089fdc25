"""Importing bytes into a fresh document, for the tests of how files are read."""

import io
from dataclasses import dataclass

import pytest

import baseline
from baseline_formats.errors import FormatError


@dataclass
class Read:
    document: baseline.Document
    imported: baseline.Imported

    @property
    def rows(self):
        return self.document.value(".t")

    @property
    def notes(self):
        return "\n".join(self.imported.notes)

    @property
    def types(self):
        return {column.name: column.type for column in self.imported.tables[0].columns}

    @property
    def remarks(self):
        return {column.name: column.remark for column in self.imported.tables[0].columns}

    def column(self, name):
        return [row[name] for row in self.rows]


def read(content, name="t.csv", **options):
    document = baseline.Document()
    stream = io.BytesIO(content.encode() if isinstance(content, str) else content)
    return Read(document, baseline.import_file(document, stream, name=name, **options))


def refusal(content, name="t.csv", **options):
    with pytest.raises(FormatError) as caught:
        read(content, name, **options)
    return str(caught.value)
