"""The everyday words and signs of spreadsheets, and how text is compared."""

import re
import unicodedata
from fractions import Fraction

BLANKS = frozenset(
    {"", "-", "--", ".", "..", "...", "ー", "#n/a", "n/a", "na", "n.a.", "null", "none", "\\n"}
)
YES = ("true", "yes", "y", "1", "はい", "有", "あり", "○", "〇")
NO = ("false", "no", "n", "0", "いいえ", "無", "なし", "×")

# Read by both Python and polars, so it keeps to the syntax that they share.
TOTAL = (
    r"(?i)^[\s\[(（【<＜*]*(?:(?:grand\s*|sub[\s-]*)?totals?(?:\s.*)?|\S+\s+totals?|ＴＯＴＡＬ|sum|mean|overall"
    r"|(?:average|summe|durchschnitt)(?:\s.*)?|(?:ins)?gesamt|全\s*体|総\s*数|.*平\s*均値?"
    r"|.*[合小総集部課\s]\s*計|[男女][性子]?計|男女計|計)[\s\])）】>＞:：*]*(?:[(（].*)?$"
)
# No name or department is called so.
SURELY_TOTAL = re.compile(r"(?i)[合小総]\s*計|(?:grand|sub)[\s-]*totals?")
NOTE = re.compile(r"(?i)[※＊*†#(（]\s*[^\d\s]|[※＊*†]\d\W|注|出典|出所|資料|備考|以上|(notes?|sources?)\b")

# In Shift-JIS the yen sign has the code of the backslash.
CURRENCIES = (
    ("yen", "jpy", "¥", "円", "\\"),
    ("dollar", "dollars", "usd", "$", "us$", "ドル"),
    ("euro", "euros", "eur", "€", "ユーロ"),
    ("pound", "pounds", "gbp", "£", "ポンド"),
)
YEARS = ("years", "year", "yrs", "yr", "年数", "年", "歳", "才")
MONTHS = ("months", "month", "月数", "か月", "ヶ月", "ヵ月", "カ月", "ケ月", "箇月", "月")
DAYS = ("days", "day", "日数", "日")
COUNTERS = ("年度", "人", "名", "件", "点", "persons", "people", "points", "pt")
PERIODS = {
    "month": r"monthly|per month|a month|/ ?month|月額|/月",
    "year": r"annual|yearly|per year|per annum|a year|/ ?year|\bp\.a\b|年額|年収|年俸|/年|jahres",
}
# The first that matches counts, so a longer phrase comes before its parts.
MULTIPLES = (
    (r"per 100[, ]?000|10万対", Fraction(1, 100_000)),
    (r"‰|per ?mille?\b|promille|per (1[, ]?000|thousand)\b|千対|千分率|パーミル", Fraction(1, 1000)),
    (r"\bbps?\b|basis points?", Fraction(1, 10_000)),
    (r"%|per ?cent|\bpct\b|パーセント|百分率", Fraction(1, 100)),
    (r"十億[円人]|\bbillions?\b", Fraction(10**9)),
    (r"億[円人]", Fraction(10**8)),
    (r"千万[円人]", Fraction(10**7)),
    (r"百万[円人]|100万[円人]|\bmillions?\b", Fraction(10**6)),
    (r"万[円人]", Fraction(10**4)),
    (
        r"千[円人]|1,?000[円人]|\bthousands?\b|['’¥$€£(]000s?\b|[x×] ?1,?000\b|\bk ?(yen|jpy|¥)|\(k\)"
        r"|\btsd\b|\b1[, ]?000 (?:persons|people)\b|\bin 1[, ]?000\b",
        Fraction(1000),
    ),
    (r"百円", Fraction(100)),
)

_TIDY = str.maketrans(dict.fromkeys("−‐‑‒–—―", "-") | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", ""))


def tidy(text: str) -> str:
    """Text in half-width lower case, with one kind of dash and single spaces."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_TIDY)
    text = " ".join(text.casefold().split())
    # Spreadsheets guard text as ="00123".
    return text[2:-1].strip() if text.startswith('="') and text.endswith('"') else text


def fold(text: str) -> str:
    """What two spellings of one heading or label have in common."""
    return re.sub(r"[ _]|(?<=[^\W\d])-(?=[^\W\d])", "", tidy(text))


def is_blank(text: str | None) -> bool:
    return text is None or tidy(text) in BLANKS


def is_total(text: str) -> bool:
    return len(text) < 80 and re.match(TOTAL, text) is not None


def currency_of(word: str) -> tuple[str, ...]:
    """Every spelling of the currency that `word` names."""
    return next((names for names in CURRENCIES if word.casefold() in names), (word.casefold(),))


def multiple_in(text: str) -> Fraction | None:
    """The factor that words such as `千円` or `%` put on the numbers under them."""
    text = tidy(text).replace("_", " ")
    return next((factor for pattern, factor in MULTIPLES if re.search(pattern, text)), None)


def scale_setting(factor: Fraction) -> str:
    """A factor as a plan writes it."""
    named = {Fraction(1, 100): "1%", Fraction(1, 1000): "1‰"}
    plain = f"{factor.numerator}" if factor.denominator == 1 else f"{float(factor):.10f}".rstrip("0")
    return f"scale: {named.get(factor, plain)}"
