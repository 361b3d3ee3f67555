"""Sorting a download from Canvas or Moodle into a folder for each student, under a lasting id.

Canvas numbers its users, so its names say whose a file is. Moodle numbers a class afresh for each
assignment, so only the student's name lasts, and the teacher must tell namesakes apart.
"""

import csv
import hashlib
import json
import math
import re
import shutil
import tempfile
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import chain, count
from pathlib import Path
from typing import Any, NamedTuple

from bsdlib.course.submissions import Handout, candidates, files_in, unpack, unzip
from bsdlib.io.plans.saving import inert
from bsdlib.support.files import atomic
from bsdlib.support.wording import listed

CANVAS, MOODLE, OTHER = "Canvas", "Moodle", "other"
# In doejane_LATE_1234_56789_hw.ipynb, 1234 is the user and 56789 is the file.
CANVAS_FILE = re.compile(
    r"(?P<name>.+?)_(?P<late>LATE_)?(?P<number>\d+)_(\d+_|(?=(text|link)\.html$))(?P<file>.+)",
    re.IGNORECASE,
)
# Jane Doe_101_assignsubmission_file is a folder, or else the start of each file's name.
MOODLE_PREFIX = re.compile(r"(?P<name>.+?)_(?P<number>\d+)_assignsubmission_[a-z]+_?(?P<file>.*)")
STAMP = ".download"  # This file says which upload a folder of submissions was copied from.


class Upload(NamedTuple):
    """What one student handed in for one assignment: a row of students.csv."""

    student: str
    name: str
    assignment: str
    platform: str
    number: str
    late: str = ""

    @property
    def sender(self) -> tuple[str, ...]:
        """Two uploads with the same sender certainly came from the same student."""
        return self.platform, self.number, self.assignment if self.platform == MOODLE else ""


class Register:
    """The course's students.csv, which gives each upload its student. A teacher may edit it."""

    def __init__(self, root: Path, assignment: str) -> None:
        self.path = root / "students.csv"
        self.assignment = assignment
        self.uploads = _read_register(self.path) if self.path.is_file() else []

    def notes(self, student: str) -> list[str]:
        """What the teacher should know of how this student's work arrived."""
        upload = self._upload_of(student)
        notes = [f"{upload.platform} says that it was late."] if upload and upload.late else []
        if others := self.could_be(student):
            notes.append(
                f"Moodle does not say whether this is one of {listed(others)}. If so, put that id "
                f"in {self.path.name}, and mark from the download again."
            )
        return notes

    def could_be(self, student: str) -> list[str]:
        """The namesakes from other assignments who may be this student under another id."""
        upload = self._upload_of(student)
        if upload is None or sum(known.student == student for known in self.uploads) > 1:
            return []
        namesakes = {known.student for known in _namesakes(upload, self.uploads)}
        return sorted(other for other in namesakes if self._upload_of(other) is None)

    def _upload_of(self, student: str) -> Upload | None:
        wanted = (student, self.assignment)
        return next(
            (each for each in self.uploads if (each.student, each.assignment) == wanted), None
        )

    def collect(
        self, download: Path, submitted: Path, handout: Handout, collector: Any
    ) -> tuple[list[str], dict[str, str]]:
        """Copy each upload to submitted/STUDENT/ASSIGNMENT, if it is new or has changed.

        Returns the files that are nobody's, and the new id of each student whose row was edited.
        """
        with tempfile.TemporaryDirectory(dir=self.path.parent, prefix=".collecting") as stage:
            folders, strays = _sorted_out(download, Path(stage), handout, collector)
            students = {upload: self._enrolled(upload, list(folders)) for upload in folders}
            write_table(self.path, Upload._fields, self.uploads)
            owners = {upload.sender: student for upload, student in students.items()}
            renamed = {}
            for stamp in list(submitted.glob(f"*/{self.assignment}/{STAMP}")):
                old = stamp.parents[1].name
                new = owners.get(tuple(json.loads(stamp.read_bytes())["sender"]), old)
                if new != old:
                    renamed[old] = new
                    self._set_aside(stamp.parent)
            for upload, folder in folders.items():
                self._deliver(upload, folder, submitted / students[upload] / self.assignment)
        return strays, renamed

    def _enrolled(self, upload: Upload, arrivals: list[Upload]) -> str:
        """Enter the upload in the register, and return its student's id."""
        student = self._known_as(upload, arrivals) or self._new_id(upload, arrivals)
        same = (upload.sender, upload.assignment)
        self.uploads = [each for each in self.uploads if (each.sender, each.assignment) != same]
        self.uploads.append(upload._replace(student=student))
        return student

    def _known_as(self, upload: Upload, arrivals: list[Upload]) -> str | None:
        for known in self.uploads:
            if known.sender == upload.sender:
                return known.student
        earlier = {known.student for known in _namesakes(upload, self.uploads)}
        if len(earlier) != 1 or len(_namesakes(upload, arrivals)) > 1:
            return None
        (student,) = earlier
        return None if self._upload_of(student) else student

    def _new_id(self, upload: Upload, arrivals: list[Upload]) -> str:
        shared = len(_namesakes(upload, self.uploads + arrivals)) > 1
        numbered = upload.platform == CANVAS or shared
        wanted = _as_id(f"{upload.name} {upload.number}" if numbered else upload.name)
        taken = {known.student.casefold() for known in self.uploads}  # Some disks ignore case.
        choices = chain([wanted], (f"{wanted}_{number}" for number in count(2)))
        return next(choice for choice in choices if choice.casefold() not in taken)

    def _deliver(self, upload: Upload, folder: Path, target: Path) -> None:
        """An unchanged upload is left alone, so that what the teacher has mended stays mended."""
        digest = hashlib.sha256()
        for path in files_in(folder):
            digest.update(path.relative_to(folder).as_posix().encode() + path.read_bytes())
        stamp = json.dumps({"sender": upload.sender, "digest": digest.hexdigest()}).encode()
        if (target / STAMP).is_file() and (target / STAMP).read_bytes() == stamp:
            return
        if target.exists():
            self._set_aside(target)
        (folder / STAMP).write_bytes(stamp)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(folder, target)

    def _set_aside(self, folder: Path) -> None:
        """Move a student's folder for the assignment to replaced/, so that nothing is lost."""
        student = folder.parent
        shelf = self.path.with_name("replaced") / student.name
        shelf.mkdir(parents=True, exist_ok=True)
        places = (shelf / f"{folder.name}-{number}" for number in count(1))
        shutil.move(folder, next(place for place in places if not place.exists()))
        if not any(student.iterdir()):
            student.rmdir()


def _sorted_out(
    download: Path, stage: Path, handout: Handout, collector: Any
) -> tuple[dict[Upload, Path], list[str]]:
    """A folder under `stage` for each upload, and the names of the files that belong to none."""
    opened = download
    if not download.is_dir():
        opened = stage / "unzipped"
        unzip(download, opened, most_bytes=math.inf)
    folders: dict[Upload, Path] = {}
    strays = []
    for path in files_in(opened):
        found = _recognised(path, opened, handout.name, collector)
        if found is None:
            strays.append(path.relative_to(opened).as_posix())
            continue
        upload, name = found
        upload = next((each for each in folders if each.sender == upload.sender), upload)
        folder = folders.setdefault(upload, stage / "sorted" / str(len(folders)) / handout.name)
        folder.mkdir(parents=True, exist_ok=True)
        # Two files may share a name, and nbgrader would believe a student's own timestamp.
        if (folder / name).exists() or name.name.lower() == "timestamp.txt":
            name = Path(f"{len(files_in(folder))}-{path.name}")
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, folder / name)
    if not folders:
        raise ValueError(
            f"No file in {download.name} is named as Canvas or Moodle names them, such as "
            "doejane_1234_56789_hw.ipynb or Jane Doe_101_assignsubmission_file/hw.ipynb."
        )
    if not any(_holds(folder, handout) for folder in folders.values()):
        raise ValueError(f"{download.name} has no copy of {handout.name}. Is it another download?")
    return folders, strays


def _holds(folder: Path, handout: Handout) -> bool:
    with tempfile.TemporaryDirectory() as copy:
        unpack(folder, Path(copy))
        return bool(candidates(Path(copy), handout)[0])


def _recognised(
    path: Path, download: Path, assignment: str, collector: Any
) -> tuple[Upload, Path] | None:
    """The upload that a file belongs to, as yet with no student, and the student's name for it."""
    # nbgrader's collector knows the pattern that a teacher has set for another platform, if any.
    if collector.named_regexp and (found := collector.collect(str(path.absolute()))):
        name = found["student_id"]
        return Upload("", name, assignment, OTHER, name), Path(path.name)
    # macOS stores an accent apart from its letter, and other systems join them.
    parts = [unicodedata.normalize("NFC", part) for part in path.relative_to(download).parts]
    for depth, part in enumerate(parts):
        if found := MOODLE_PREFIX.fullmatch(part):
            upload = Upload("", found["name"], assignment, MOODLE, found["number"])
            return upload, Path(*parts[depth + 1 :] or [found["file"]])
    if found := CANVAS_FILE.fullmatch(parts[-1]):
        late = "late" if found["late"] else ""
        upload = Upload("", found["name"], assignment, CANVAS, found["number"], late)
        return upload, Path(found["file"])
    return None


def _namesakes(upload: Upload, among: list[Upload]) -> list[Upload]:
    """The uploads from Moodle that bear this upload's name, if it is from Moodle too."""
    same_name = [each for each in among if inert(each.name) == inert(upload.name)]
    return [each for each in same_name if each.platform == upload.platform == MOODLE]


def _as_id(name: str) -> str:
    """A name that is safe as a folder, as a word at a shell and as a cell of a spreadsheet."""
    kept = [c if c == "-" or unicodedata.category(c)[0] in "LMN" else " " for c in name]
    return "_".join("".join(kept).split()).strip("_-") or "student"


def _read_register(path: Path) -> list[Upload]:
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            rows = csv.DictReader(file, restval="")
            uploads = [Upload(*(row[field] for field in Upload._fields)) for row in rows]
    except (KeyError, UnicodeError):
        form = f"CSV in UTF-8, with the columns {','.join(Upload._fields)}"
        raise ValueError(f"{path.name} must be {form}. Save it so, or move it away.") from None
    seen = set()
    for upload in uploads:
        student = upload.student
        if student != _as_id(student):
            raise ValueError(f"In {path.name}, {student!r} cannot be an id. Try {_as_id(student)}.")
        if (student.casefold(), upload.assignment) in seen:
            raise ValueError(
                f"In {path.name}, two rows for {upload.assignment} have the id {student}. "
                "Give each student an id of their own."
            )
        seen.add((student.casefold(), upload.assignment))
    return uploads


def write_table(path: Path, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    # With a byte-order mark, Excel reads names that are not ASCII.
    with atomic(path) as scratch, scratch.open("w", newline="", encoding="utf-8-sig") as file:
        writer = csv.writer(file)
        writer.writerow(headings)
        writer.writerows(map(inert, row) for row in rows)
