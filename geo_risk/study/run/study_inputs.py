"""A replay reads the data that its study used. It stops, or warns, where it cannot.

Data in the cache must be as it was. The user's own files may be edited, which gets a warning.
A folder of either kind gives only the study's files, whatever it has gained since.
"""

import glob
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from geo_risk.common.checksums import released_values
from geo_risk.common.errors import InputError, listing
from geo_risk.common.folders import cache_folder, is_in_cache
from geo_risk.common.messages import Message, msg, setting
from geo_risk.common.notes import Code
from geo_risk.common.runlog import BUILT_IN, LoggedInput, RunLog, StudyFiles
from geo_risk.files.disk import all_files_under
from geo_risk.files.table_checksums import checksum_of_lines, has_checksum
from geo_risk.ground.jshis import is_downloadable, is_superseded
from geo_risk.report.output.folder import is_untouched
from geo_risk.sources.load import model_files, model_files_with
from geo_risk.study.run.fetch_command import typed
from geo_risk.study.run.stored_paths import StoredPaths, is_named_as_saved

_BY_MESH = ("ground", "hazard_curves")
"""These folders have files for each mesh, so other places need other files."""


@dataclass
class StudyInputs:
    """StudyInputs holds a run to the inputs of its study. Without a study it holds it to none."""

    log: RunLog
    stored: StoredPaths = field(default_factory=lambda: StoredPaths(Path(), {}))
    study: Path | None = None
    """This is the study's file or zip, as the user named it."""
    kept_paths: Collection[Path] = ()
    """These are the paths of the study that no option has replaced."""
    is_binding: bool = True
    """This is false for a command that gives no figures, and so needs no particular data."""
    _checksums: dict[Path, str] = field(init=False)
    is_elsewhere: bool = False
    """The run is about other places than the study, which then gives only its defaults."""
    _admits_other_meshes: bool = False
    _checked: set[tuple[str, Path]] = field(default_factory=set)
    _by_mesh: list[StudyFiles] = field(default_factory=list)
    _gone: list[Path] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._checksums = self.stored.checksums_by_path()

    @property
    def was_saved_by_run(self) -> bool:
        """Say whether the study tells what a run used. One that was typed in does not."""
        return bool(self._checksums)

    def in_cache(self) -> dict[str, str]:
        """Return the checksums of the study's data in the cache, by its names there."""
        names = {}
        for path in filter(is_in_cache, self.kept_paths):
            # A study of format 3 or earlier knows its source model only as a folder.
            for file, checksum in (self._of_data(path) or self._of_itself(path)).items():
                names[file.relative_to(cache_folder().resolve()).as_posix()] = checksum
        return names

    def admit_other_meshes(self) -> None:
        """Let the meshes that the study did not read come from the rest of their folders."""
        self._admits_other_meshes = True
        for files in self._by_mesh:
            files.admits_others = True

    def go_elsewhere(self) -> None:
        """Take the study as mere defaults, since the run is about other places."""
        self.is_elsewhere = True
        self.admit_other_meshes()

    def are_its_routes(self, paths: Sequence[Path]) -> bool:
        """Say whether these files of lines, which have been read, are as the study had them."""
        if not all(self._is_known(path) for path in paths):
            return False
        changed = self._changed()
        return not any(file.is_relative_to(path) for file in changed for path in paths)

    def use(self, option: str, path: Path) -> None:
        """Check an input before it is read, and hold a folder to the study's files."""
        if not self.is_binding or path not in self.kept_paths or (option, path) in self._checked:
            return
        if not (path.is_dir() or is_in_cache(path)):
            return
        files, lacking = self._find(option, path)
        if lacking and not self.is_elsewhere:
            raise self._lacking_error(option, path, lacking)
        self._checked.add((option, path))
        self._gone += [file for file in lacking if not file.exists()]
        is_by_mesh = option in _BY_MESH
        # A part of a source model would be no model.
        if not files or not path.is_dir() or (lacking and not is_by_mesh):
            return
        of_study = StudyFiles(files, admits_others=is_by_mesh and self._admits_other_meshes)
        if is_by_mesh:
            self._by_mesh.append(of_study)
        if option == "ground":
            self.log.study_ground = of_study
        else:
            self.log.study_files[path] = of_study
        if option == "sources":
            self._tell_of_other_sources(path, files)

    def _find(self, option: str, path: Path) -> tuple[list[Path], list[Path]]:
        """Return the study's files at a path as they lie now, and those that are lacking."""
        present = all_files_under(path) if path.is_dir() else []
        checksums = self._of_model(path) if option == "sources" else self._of_data(path)
        files = []
        lacking = []
        for file, checksum in checksums.items():
            if found := _located(file, checksum, present):
                self._checksums[found] = checksum
                files.append(found)
            elif file.is_file() and not is_in_cache(path):
                files.append(file)
            else:
                lacking.append(file)
        is_listed_whole = path in self._checksums and (option == "sources" or not path.is_dir())
        if not is_listed_whole or (files and not lacking):
            return sorted(files), lacking
        if whole := _files_of(path, self._checksums[path]):
            return whole, []
        # In the user's own folder this may be an edit, since one checksum cannot tell what differs.
        if not lacking and is_in_cache(path):
            lacking = [path]
        return sorted(files), lacking

    def _of_data(self, folder: Path) -> dict[Path, str]:
        """Return the checksums of a folder's files, but for the other inputs that lie in it.

        Earlier releases also listed older ground that they had opened and then passed over.
        """
        checksums = self._of_files(folder)
        others = [path for path in self.stored.paths if folder in path.parents]
        return {
            file: checksum
            for file, checksum in checksums.items()
            if not any(file.is_relative_to(other) or _goes_with(file, other) for other in others)
            and not is_superseded(file, checksums)
        }

    def _of_model(self, folder: Path) -> dict[Path, str]:
        """Return the checksums of a source model's files, if the study has them.

        The user's own folder may also hold the ground, whose files even older studies list.
        """
        checksums = self._of_files(folder)
        if is_in_cache(folder):
            return checksums
        of_model = {file: checksums[file] for file in model_files(list(checksums))}
        lines = [f"{checksum}  {file.name}\n" for file, checksum in of_model.items()]
        return of_model if checksum_of_lines(lines) == self._checksums.get(folder) else {}

    def _of_files(self, folder: Path) -> dict[Path, str]:
        return {file: value for file, value in self._checksums.items() if folder in file.parents}

    def _of_itself(self, path: Path) -> dict[Path, str]:
        return {path: self._checksums[path]} if path in self._checksums else {}

    def _is_known(self, path: Path) -> bool:
        return bool(self._of_itself(path) or self._of_files(path)) or path in self.stored.held

    def _lacking_error(self, option: str, path: Path, lacking: Sequence[Path]) -> InputError:
        names = listing(file.name for file in lacking)
        if not is_in_cache(path):
            cause = msg("the folder has lost files that the study used: {names}", names=names)
            remedy = msg(
                "Put them back. Or, to go on with what the folder holds now, name it again "
                "with {option}.",
                option=setting(option),
            )
            return InputError(cause, remedy, file=path)
        if lacking == [path] and option == "sources":
            cause = msg("the cache does not hold the source model that the study used")
        else:
            cause = msg("the cache lacks these files as the study used them: {names}", names=names)
        remedy = msg(
            "{remedy} Or, to go on with today's data and get other numbers, add {option}.",
            remedy=self._way_to_get(option, lacking),
            option=setting(option, "fetched"),
        )
        return InputError(cause, remedy, file=path)

    def _way_to_get(self, option: str, lacking: Sequence[Path]) -> Message:
        download = msg(
            "Run `geo-risk fetch --study {study}` to download the study's data.",
            study=typed(self.study),
        )
        if option == "hazard_curves":
            return download
        by_hand = [file for file in lacking if option == "ground" and not is_downloadable(file)]
        if not by_hand:
            again = msg("If it was imported, import it again with `geo-risk fetch --import FILE`.")
            return msg("{remedy} {note}", remedy=download, note=again)
        remedy = msg(
            "Import {names} with `geo-risk fetch --import FILE`, since that cannot be "
            "downloaded. The computer that made the study has it in its cache.",
            names=listing(file.name for file in by_hand),
        )
        if len(by_hand) == len(lacking):
            return remedy
        return msg("{remedy} {note}", remedy=remedy, note=download)

    def _tell_of_other_sources(self, folder: Path, files: Collection[Path]) -> None:
        if others := [file for file in model_files(all_files_under(folder)) if file not in files]:
            note = msg(
                "The study did not use these files, so they are left out: {names}. To use them, "
                "name their folder again with `sources`.",
                names=listing(file.name for file in others),
            )
            self.log.warn(Code.STUDY_DATA_KEPT, note)

    def require_own_copies(self) -> None:
        """Stop if the study points into another output folder, which a later run has written over.

        Replays by earlier releases saved such studies.
        """
        if not self.is_binding:
            return
        for path, origin in self._changed_copies().items():
            # A library is checked by its values, which are not known until it is read.
            is_comparable = is_named_as_saved(origin.name) and path.suffix != ".toml"
            if is_comparable and origin.parent != self.stored.folder and is_untouched(origin):
                cause = msg("a later run has written over this file, which the study used")
                remedy = msg(
                    "Put back the file that the earlier run saved there, or run the study's "
                    "command again with its own lines."
                )
                raise InputError(cause, remedy, file=origin)

    def tell(self) -> None:
        """Warn of the inputs that are not as the study had them."""
        if not self.was_saved_by_run:
            return
        self.stored.tell_of_doubts(self.log)
        read = [Path(entry.path) for entry in self.log.inputs]
        origins = self.stored.origins
        changed = [origins.get(path, path) for path in self._changed()]
        if changed := list(dict.fromkeys([*changed, *self._gone, *self._lost_beside(read)])):
            warning = msg(
                "Changed since the study was saved, so the numbers may differ: {files}.",
                files=listing(changed),
            )
            self.log.warn(Code.STUDY_INPUT_CHANGED, warning)
        if unlisted := self._unlisted(read):
            warning = msg(
                "The study did not use these files, so the numbers may differ: {files}.",
                files=listing(unlisted),
            )
            self.log.warn(Code.STUDY_INPUT_CHANGED, warning)

    def _changed(self) -> list[Path]:
        """Return the inputs that have been read, and that differ from the study's checksums."""
        changed = []
        for entry in self.log.inputs:
            path = Path(entry.path)
            if path in self._checksums and not _is_unchanged(entry, self._checksums[path]):
                changed.append(path)
        return [*changed, *self._changed_copies()]

    def _changed_copies(self) -> dict[Path, Path]:
        """Return the changed inputs that the run holds in memory, each with where it came from."""
        changed = {}
        for path, content in self.stored.held.items():
            is_in_use = self.log.in_memory.get(path) is content
            if not is_in_use or path not in self._checksums:
                continue
            if not _is_unchanged(self.log.entry_in_memory(path), self._checksums[path]):
                changed[path] = self.stored.origins[path]
        return changed

    def _unlisted(self, read: Sequence[Path]) -> list[Path]:
        """Return the files that were read from a folder of the study, or beside a file of it."""
        if self.is_elsewhere:
            return []
        named = [path for path in self.stored.paths if self._is_known(path)]
        folders = [path for path in named if path.is_dir()]
        files_read = self._named_files_among(read)
        unlisted = []
        for file in dict.fromkeys(read):
            if file in self._checksums or str(file).startswith(BUILT_IN):
                continue
            is_in_folder = any(folder in file.parents for folder in folders)
            if is_in_folder or any(_goes_with(file, other) for other in files_read):
                unlisted.append(file)
        return unlisted

    def _lost_beside(self, read: Sequence[Path]) -> list[Path]:
        """Return the files that the study read along with one that it names, and that are gone."""
        files_read = self._named_files_among(read)
        return [
            file
            for file in self._checksums
            if any(_goes_with(file, other) for other in files_read)
            and file not in self.stored.paths
            and not file.exists()
        ]

    def _named_files_among(self, read: Sequence[Path]) -> list[Path]:
        return [path for path in self.kept_paths if path in read and path in self._checksums]


def cache_holds(name: str, checksum: str) -> bool:
    """Say whether a replay would find this entry of `Run.cached_inputs` in the cache."""
    path = (cache_folder() / name).resolve()
    if path.is_dir():
        return bool(_files_of(path, checksum))
    namesakes = path.parent.glob(f"*{glob.escape(_stem(path))}*")
    return _located(path, checksum, namesakes) is not None


def _located(file: Path, checksum: str, others: Iterable[Path]) -> Path | None:
    """Return a file that has this checksum, even if it was unpacked, renumbered or filed anew."""
    if has_checksum(file, checksum):
        return file
    stem = _stem(file)
    namesakes = (other for other in others if stem in other.name)
    return next((other for other in namesakes if has_checksum(other, checksum)), None)


def _stem(file: Path) -> str:
    return file.name.partition(".")[0]


def _files_of(path: Path, checksum: str) -> list[Path]:
    """Return the file, or the folder's source model, that has this checksum."""
    if path.is_dir():
        return model_files_with(path, checksum)
    return [path] if has_checksum(path, checksum) else []


def _goes_with(file: Path, named: Path) -> bool:
    """Say whether a reader may open this file unasked, because it lies beside the named one.

    That holds for the parts of a shapefile or a feed, N02's stations and a ShakeMap's uncertainty.
    """
    if file == named or file.parent != named.parent:
        return False
    if file.stem == named.stem:
        return named.suffix.lower() == ".shp"
    is_feed = file.suffix == named.suffix == ".txt"
    is_station_file = "_RailroadSection" in named.name and "_Station" in file.name
    return is_feed or is_station_file or ("grid.xml" in named.name and "uncertainty" in file.name)


def _is_unchanged(entry: LoggedInput, saved_checksum: str) -> bool:
    """Compare an input with a study's checksum, which in older studies is always of bytes."""
    if saved_checksum in (entry.study_checksum, entry.sha256):
        return True
    return released_values(str(saved_checksum)) == entry.study_checksum
