"""Editing an exported workbook as a colleague would."""

import io

import openpyxl

import baseline


class Workbook:
    def __init__(self, data):
        self.book = openpyxl.load_workbook(io.BytesIO(data))
        self.sheet = self.book.worksheets[0]

    @classmethod
    def of(cls, doc, path=".", **options):
        baseline.export_file(doc, data := io.BytesIO(), path, format="xlsx", **options)
        return cls(data.getvalue())

    def saved(self):
        self.book.save(data := io.BytesIO())
        return data.getvalue()

    def into(self, doc, **options):
        return baseline.import_file(doc, io.BytesIO(self.saved()), name="w.xlsx", **options)

    def rows(self):
        return [list(row) for row in self.sheet.iter_rows(min_row=2, values_only=True)]

    def sort(self, column, reverse=False):
        rows = sorted(self.rows(), key=lambda row: row[column], reverse=reverse)
        for cells, row in zip(self.sheet.iter_rows(min_row=2), rows, strict=True):
            for cell, value in zip(cells, row, strict=True):
                cell.value = value
