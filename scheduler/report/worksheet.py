"""One thing that XlsxWriter's worksheet lacks."""

from xlsxwriter.worksheet import Worksheet


class Sheet(Worksheet):
    """A worksheet whose filter can span columns that show no button.

    Excel sorts only the cells inside a filter, so it must span whole rows, but its buttons would hide narrow headers.
    """

    _buttonless = range(0)

    def filter_rows(self, header_row: int, last_row: int, buttons: int, columns: int) -> None:
        """A filter over the first ``columns``, of which the first ``buttons`` show theirs."""
        self.autofilter(header_row, 0, last_row, columns - 1)
        self._buttonless = range(buttons, columns)

    def _write_auto_filter(self) -> None:
        if not self._buttonless:
            super()._write_auto_filter()
            return
        self._xml_start_tag("autoFilter", [("ref", self.autofilter_ref)])
        for column in self._buttonless:
            self._xml_empty_tag("filterColumn", [("colId", column), ("hiddenButton", 1), ("showButton", 0)])
        self._xml_end_tag("autoFilter")
