"""Text files: encoding detection, and atomic writes."""

import codecs
import locale
import os
import re
import secrets
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mbkin.errors import FileError, InputError, ModelError

PathLike = str | os.PathLike[str]
MAX_FILE_BYTES = 32 * 2**20
MODEL_SUFFIXES = (".yaml", ".yml", ".json")

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]


def read_text(path: Path, encoding: str | None = None) -> str:
    """The file's text, with plain line ends and no byte-order mark."""
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise ModelError(f"{path}: cannot read the file: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > MAX_FILE_BYTES:
        raise ModelError(f"{path}: the file is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    encoding = encoding or _unicode_encoding(data) or _code_page(path, data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise ModelError(f"{path}: unknown text encoding {encoding!r}") from None
    except UnicodeError:
        raise ModelError(f"{path}: the file is not {encoding} text. Save it as UTF-8, or name its encoding.") from None
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" in data:
        # UTF-16 with no mark: the zero byte of each ASCII character tells the byte order.
        return "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _guess_code_page(data: bytes) -> str:
    if re.fullmatch(r"cp\d+", own := locale.getencoding()) and own != "cp1252":
        return own  # on Windows, a file that is not Unicode was most likely saved in the user's own page
    # Western text has single accented letters. Whole words of high bytes, or bytes it lacks, mean another script.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    words = re.findall(rb"[\x80-\xff][\x40-\xff]*", data[:100_000])
    high = [byte for word in words for byte in word if byte >= 0x80]
    if sum(byte >= 0xE0 for byte in high) > 0.7 * len(high):
        return "cp1251"  # its small letters. A few names are too little text for the general detector.
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(words), cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else "cp1252"


def _code_page(path: Path, data: bytes) -> str:
    """Guess the code page of a file that is not Unicode, and warn. A wrong guess changes names but no number."""
    lenient = data.decode("utf-8", "replace")
    if sum(character > "\x7f" for character in lenient[:100_000]) > 4 * lenient.count("\ufffd"):
        line = lenient.count("\n", 0, lenient.index("\ufffd")) + 1
        raise ModelError(f"{path}, line {line}: the file is UTF-8, but has a byte here that is not. Retype the line.")
    encoding = _guess_code_page(data)
    warnings.warn(
        f"{path} is not Unicode, and was read as {encoding}. "
        "If names look wrong, name its encoding or save it as UTF-8.",
        UnicodeWarning,
        stacklevel=4,
    )
    return encoding


def is_scratch(path: Path) -> bool:
    """Whether this is the temporary file of an atomic write, which a killed process leaves behind."""
    return re.fullmatch(r"\.mbkin-[0-9a-f]{12}(\..*)?", path.name) is not None


def _replace(target: Path, scratch: Path) -> None:
    try:
        scratch.replace(target)
    except PermissionError as error:
        if hasattr(error, "winerror") and target.is_file():  # Windows will not replace a file that is open
            raise OSError("another program, such as Excel, seems to have it open. Close it there.") from None
        raise


def check_writable(path: Path) -> None:
    """Replacing a file needs only its folder's permission, so the file's own must be looked at."""
    if path.is_file() and not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK)):
        raise FileError(
            f"{path}: cannot write the file: it is write-protected. Choose another name, or lift the protection."
        )


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Write atomically: yield a temporary path, which replaces `path` once the write has finished."""
    if not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path):
        raise InputError(f"expected the path of a file to write, not {path!r:.60}")
    try:
        if Path(path).is_char_device() or Path(path).is_fifo():
            yield Path(path)  # a pipe or a terminal has no old content, and must not be replaced by a file
            return
        target = Path(path).resolve()
        check_writable(Path(path))
        scratch = target.with_name(f".mbkin-{secrets.token_hex(6)}.tmp")  # so that no reader takes it for data
        try:
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            if target.is_file():
                shutil.copymode(target, scratch)
            _replace(target, scratch)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise FileError(f"{path}: cannot write the file: {error.strerror or error}") from None


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
