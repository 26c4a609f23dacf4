"""Every command returns a Result, which can show itself and save its files."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from geo_risk.common.messages import say
from geo_risk.common.notes import Note, most_pressing
from geo_risk.common.text import printable
from geo_risk.report.blocks import Page
from geo_risk.report.output import exports
from geo_risk.report.output.folder import Content, is_untouched, require_usable, write_folder
from geo_risk.report.render import notebook_view, render
from geo_risk.report.words import Words
from geo_risk.study.run.replay import Study
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import OutputSettings
from geo_risk.study.settings.option import PathLike

if TYPE_CHECKING:
    from geo_risk import Settings


@dataclass(repr=False, eq=False)
class Result(ABC):
    summary: dict[str, Any]
    """This is the content of summary.json."""
    _run: Run[OutputSettings] = field(kw_only=True)

    @property
    def settings(self) -> "Settings":
        """These are all the settings that the run depends on."""
        return cast("Settings", self._run.all_settings)

    @property
    def _notes(self) -> Sequence[Note]:
        """Return the warnings for a place with little room, such as the terminal or a notebook."""
        return most_pressing(self._run.log.warnings)

    def _repr_html_(self) -> str:
        return notebook_view(self._page, self._notes, self._words)

    def __repr__(self) -> str:
        sketch = " (sketch data)" if self._run.sketch_data else ""
        return say(f"<{type(self).__name__}{sketch}: {' '.join(self._page.answer)}>")

    def save(self, folder: PathLike) -> Path:
        """Write all the output files or none of them, and return the folder.

        Files that anyone has changed are kept. A warning in the log and in `summary` says where.
        """
        folder = Path(folder)
        require_usable(folder)
        log = self._run.log
        files = self._contents()
        # The pictures may have added a warning, and those of an earlier save no longer hold.
        self.summary["warnings"] = [say(note) for note in log.warnings]
        studies = {name: replace(study, beside=files) for name, study in self._studies().items()}
        files |= {name: study.text(folder) for name, study in studies.items()}
        inputs = [Path(entry.path) for entry in log.inputs]
        for edited in self._edited_copies_in(folder):
            # Written anew it would count as the run's own, which the next run may delete.
            del files[edited.name]
            inputs.append(edited)
        if (folder / "structures.csv").resolve() in inputs:
            # The user has corrected this file where it lies.
            files.pop("structures.csv", None)
        for note in write_folder(folder, files, self.summary, inputs):
            logging.getLogger("geo_risk").warning(note)
        return folder

    def _edited_copies_in(self, folder: Path) -> list[Path]:
        """Return the inputs that were saved beside the study in this folder, and then edited."""
        stored = self._run.study_inputs.stored
        edited = []
        for path, content in stored.held.items():
            origin = stored.origins[path]
            is_in_use = self._run.log.in_memory.get(path) is content
            is_in_place = origin == folder.resolve() / path and origin.is_file()
            if not (is_in_use and is_in_place) or is_untouched(origin):
                continue
            if origin.read_bytes() == content:
                edited.append(origin)
        return edited

    def _contents(self) -> dict[str, Content]:
        """Return the tables, the command's own files, the exports and the page, by file name."""
        log = self._run.log
        stamp = self._stamp
        wanted = self.settings.exports
        tables = self._tables() | self._shared_tables()
        files: dict[str, Content] = {
            f"{name}.csv": exports.csv(table, stamp) for name, table in tables.items()
        }
        files |= self._files()
        files |= {path.name: content for path, content in log.in_memory.items()}
        if picture_formats := [suffix for suffix in ("png", "svg") if suffix in wanted]:
            from geo_risk.report.charts.pictures import pictures

            files |= pictures(self._page, picture_formats, stamp.sketch_data, self._words, log)
        if "xlsx" in wanted:
            files["results.xlsx"] = exports.workbook(self._sheets() | tables, stamp, log)
        files["report.html"] = self._write_page
        return files

    def _write_page(self, path: Path) -> None:
        html = render(self._page, self._words, self._run.log)
        path.write_bytes(html.encode(errors="replace"))

    @property
    def _unit(self) -> str:
        """Return the unit of money, which is empty for a result that holds none."""
        return ""

    @property
    def _stamp(self) -> exports.Stamp:
        return exports.Stamp(self._run.sketch_data, self._unit)

    @property
    def _words(self) -> Words:
        return Words(self.settings.lang, self._unit or Words.unit, self._run.log.japanese_names)

    @cached_property
    def _page(self) -> Page:
        t = self._words
        settings = self._run.settings
        page = self._completed(t, self._compose(t))
        if title := printable(settings.title or ""):
            # The user's title goes on top, and the command's own joins the line below it.
            subject = " · ".join(heading for heading in (page.title, page.subject) if heading)
            page = replace(page, title=title, subject=subject)
        return replace(page, author=printable(settings.author or ""))

    @abstractmethod
    def _compose(self, t: Words) -> Page:
        """Return the page. The terminal shows its title, answer and first table."""

    def _completed(self, t: Words, page: Page) -> Page:
        """Add what the pages of a whole family of commands have."""
        return page

    def _shared_tables(self) -> dict[str, pd.DataFrame]:
        """Return the tables that a whole family of commands writes."""
        return {}

    def _tables(self) -> dict[str, pd.DataFrame]:
        """Return the command's own tables. Each is written as a CSV file of its name."""
        return {}

    def _sheets(self) -> dict[str, pd.DataFrame]:
        """Return what a workbook holds besides the tables."""
        return {}

    def _studies(self) -> dict[str, Study]:
        return {"study.toml": self._run.study()}

    def _files(self) -> dict[str, Content]:
        """Return any other files, by name."""
        return {}
