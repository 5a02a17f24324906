"""The text that recorders write: names too short for a general detector of code pages, and lines of fields."""

import csv
import locale
import re

from sagxl.text import decode

# Words that recorders use, and units that stand alone in their field.
_WORDS = {
    "gb18030": "电压|电流|母线|开关|保护|跳闸|线路|主变|动作|合闸|通道|零序|断路器|录波|[ABC]相|千伏|,[伏安],",
    "cp932": "電圧|電流|母線|遮断|回線|零相|変電|変圧|送電|配電|トリップ|リレー|[ABCRST赤白青黒]相|[ＶＩ][ａ-ｃ]",
    "cp950": "電壓|電流|匯流排|斷路器|跳脫|線路|變電|饋線",
    "cp949": "전압|전류|모선|차단기|선로|변전|[ABCRST]상",
    "cp1251": r"(?i:напряж|\bток|фаз|откл|шин|лини|ввод|защит|пуск)"
    r"|[,(\[ ]к?[ВА][,)\]]|\b(?:ВЛ|ТН|ТТ|СШ|ПС)\b|\b[UI][авсАВС]\b",
    "cp866": r"(?i:напряж|\bток\b|фаза|откл|линия|защит)|[,(\[ ]к[ВА][,)\]]",
    "cp874": "แรงดัน|กระแส|เฟส|สถานี|สายส่ง|เวลา",
}
_SAMPLE_BYTES = 2**16


def decode_names(data: bytes, where: str) -> str:
    """As `decode`, but a legacy code page is told by the words of the trade."""
    lines = data[:_SAMPLE_BYTES].splitlines()
    sample = b"\n".join(line for line in lines if not line.isascii())
    if not sample or b"\0" in sample or data.startswith(b"\xef\xbb\xbf") or _is_in(sample, "utf-8"):
        return decode(data, where)
    # Recorders cut a name at a count of bytes, which may halve a character.
    hits = {page: len(re.findall(words, sample.decode(page, errors="replace"))) for page, words in _WORDS.items()}
    page = max(hits, key=hits.__getitem__)
    if not hits[page] and not (page := _by_spelling(sample)):
        return decode(data, where)
    return decode(data.decode(page, errors="replace").encode(), where)


def with_commas(lines: list[str]) -> list[str]:
    """Lines that a spreadsheet has saved again, with semicolons or tabs between their fields."""
    delimiter = max(",;\t", key="".join(lines[:8]).count)
    if delimiter == ",":
        return lines
    try:
        rows = [next(csv.reader([line], delimiter=delimiter)) for line in lines]
    except csv.Error:
        return lines
    return [
        ",".join(re.sub(r"^(-?\d+),(\d+(?:[eE]\S+)?)$", r"\1.\2", each).replace(",", " ") for each in row)
        for row in rows
    ]


def _by_spelling(sample: bytes) -> str:
    """Russian, Chinese or Japanese, if every name could be one. The computer's own code page has the first say."""
    if locale.getencoding().lower() in ("cp874", "cp949", "cp950", "cp1253", "cp1255", "cp1256"):
        return ""
    words = set(re.findall(rb"[\x80-\xff]+", sample))
    russian = [word.decode("cp1251", errors="replace") for word in words]
    spelt = all(re.fullmatch("[А-Я]?[а-яё]+|[А-Я№]+", word) for word in russian)
    if spelt and any(len(word) > 2 and re.search("(?i)[аеиоуыя]", word) for word in russian):
        return "cp1251"
    if all(re.fullmatch(rb"(?:[\xa1-\xa3\xb0-\xd7][\xa1-\xfe])+", word) for word in words):
        return "gb18030" if max(map(len, words)) > 2 else ""
    japanese = sample.decode("cp932", errors="replace")
    paired = re.search(rb"(?:[\x82\x83\x88-\x98][\x40-\xfc]){2}", sample)
    return "cp932" if paired and not re.search("[\ufffd\uff61-\uff9f]", japanese) else ""


def _is_in(sample: bytes, encoding: str) -> bool:
    text = sample.decode(encoding, errors="replace")
    return len(re.findall(r"[^\0-\x7f\ufffd]", text)) > 8 * text.count("\ufffd")
