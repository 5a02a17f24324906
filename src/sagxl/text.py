"""Reading a user's file, and telling which encoding its text is in."""

import codecs
import locale
import re
import stat
from pathlib import Path

from sagxl.problems import InputError, Problem

SAVE_AS_UTF8 = "in Excel, save it as CSV UTF-8 or as .xlsx"
SAVE_AS_XLSX = "open it in Excel or Calc, and save it as Excel Workbook (.xlsx)"

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_LATIN_PAGES = ("cp1252", "cp1250", "cp1254", "cp1257", "cp1258")
_OTHER_PAGES = ("cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950")
_SAMPLE_BYTES = 4096
_HEAD_BYTES = 1 << 20
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_NOT_ASCII = re.compile(rb"[\x80-\xff]+")
# A Thai syllable: a leading vowel, a consonant, a vowel above or below, a tone mark, and following vowels.
_THAI = re.compile(
    r"(?:[เ-ไ]{0,2}[ก-ฮ][\u0e31\u0e34-\u0e3a\u0e47\u0e4d]?[\u0e48-\u0e4c]?[ะาำๅ]{0,2}|[ฯๆ๐-๙฿–—‘’“”…•\xa0])+"
)
_THAI_VOWEL = re.compile(r"[\u0e30-\u0e4c]")


def read_bytes(path: Path, limit: int, first: int = -1) -> bytes:
    """The content of a file of at most `limit` bytes, or only its `first` bytes."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(Problem(str(path), "this is a folder or a device, not a file", "name a file"))
        if status.st_size > limit:
            what = f"the file has {status.st_size / 1e6:,.0f} MB, and the limit is {limit / 1e6:,.0f} MB"
            raise InputError(Problem(str(path), what, "split it, or remove what is not needed"))
        with path.open("rb") as file:
            return file.read(first)
    except FileNotFoundError:
        remedy = "check its name and folder, and put a path with spaces in quotes"
        raise InputError(Problem(str(path), "there is no such file", remedy)) from None
    except OSError as error:
        what = f"the file cannot be read ({error.strerror})"
        raise InputError(Problem(str(path), what, "close it if it is open in Excel, or use a copy")) from None


def read_head(path: Path, limit: int) -> bytes:
    """The first megabyte of a text file, ending with a whole line, to tell what it holds without reading it all."""
    data = read_bytes(path, limit, _HEAD_BYTES)
    if len(data) < _HEAD_BYTES:
        return data
    encoding = _marked_encoding(data) or ""
    width = 4 if "32" in encoding else 2 if "16" in encoding else 1
    end = max(data.rfind(b"\n"), data.rfind(b"\r"))
    return data[: end - end % width] if end > 0 else data


def decode(data: bytes, where: str) -> str:
    """Text from UTF-8, UTF-16, UTF-32 or a Windows code page."""
    return decode_with_guess(data, where)[0]


def decode_with_guess(data: bytes, where: str) -> tuple[str, str | None]:
    """The text, and the code page if one had to be guessed. Digits and ASCII are the same in every guess."""
    guess = None
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            what = f"the file begins as {encoding.removesuffix('-sig').upper()} text, but is damaged or cut short"
            raise InputError(Problem(where, what, "export or copy it again")) from None
        guess = _code_page(data)
        text = data.decode(guess, errors="replace")
    # Old exports end in Ctrl+Z, or are padded with zeros.
    text = text.rstrip("\0\x1a").lstrip("\ufeff")
    if "\0" in text:
        raise InputError(Problem(where, "this is not a text file", SAVE_AS_UTF8))
    return text, guess


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # In UTF-16 with no mark, every digit and separator leaves a zero byte on the same side.
    sample = data[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(data: bytes) -> str:
    """Judge by the words that are not ASCII: in a table of numbers they are too few for a detector to notice."""
    first = _NOT_ASCII.search(data)
    start = max(first.start() - 40, 0) if first else 0
    found = _WORD.findall(data[start : start + 64 * _SAMPLE_BYTES])
    words = [word[:200] for word in dict.fromkeys(found) if not word.isascii()][:200]
    sample = b" ".join(words)
    runs = _NOT_ASCII.findall(sample)
    as_utf8 = sample.decode("utf-8", errors="replace")
    # UTF-8 with a stray byte, as when two files have been joined.
    if len(re.findall(r"[^\0-\x7f\ufffd]", as_utf8)) > 2 * as_utf8.count("\ufffd"):
        return "utf-8"
    own_page = locale.getencoding().lower()
    # Latin scripts have an accent here and there; in the others, whole words are outside ASCII.
    if 2 * sum(len(run) for run in runs if len(run) > 2) <= sum(map(len, runs)):
        if own_page == "cp874" and _is_thai(runs):
            return own_page
        pages = sorted(_LATIN_PAGES, key=lambda page: page != own_page)
        latin = min(pages, key=lambda page: _oddities(sample.decode(page, errors="replace")))
        # In Japanese, half of a character's bytes may look like ASCII.
        if sample.count(0x82) + sample.count(0x83) < 2:
            return latin
    if own_page in (*_OTHER_PAGES, "cp936") and "\ufffd" not in sample.decode(own_page, errors="replace"):
        return own_page
    if own_page == "cp874" or (_is_thai(runs) and _THAI_VOWEL.search(sample.decode("cp874", errors="replace"))):
        return "cp874"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=[*_OTHER_PAGES, "cp874"]).best()
    return best.encoding if best else "cp1252"


def _is_thai(runs: list[bytes]) -> bool:
    """Whether nearly all of it is spelled as Thai can be."""
    texts = [run.decode("cp874", errors="replace") for run in runs]
    return sum(len(_THAI.sub("", text)) for text in texts) <= 0.02 * sum(map(len, texts))


def _oddities(text: str) -> int:
    """Undefined bytes, and signs in the middle of a word."""
    return text.count("\ufffd") + len(re.findall(r"[A-Za-z][¹³¾¼½¿¯¥£¡±×÷][A-Za-z]", text))
