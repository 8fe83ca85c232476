"""What CLDR lacks: the genders of units, and how people say a time, a range or a price."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Customs:
    """One language's ways with amounts. The defaults leave them to the language's own rules."""

    feminine: str = ""  # the symbols of the feminine units, and the codes of such currencies
    price: str = "{whole} {cents}"
    time: str = ""  # by hour and minute
    first_day: str = ""  # the word for the first of a month, if it is not the number's
    after_year: str = ""
    up_to: str = ""  # the word between the ends of a range
    # What joins round millions to a noun, before a consonant and before a vowel. None if the
    # language's own rules read the abbreviations of millions.
    after_millions: tuple[str, str] | None = None
    # A pattern for each ending of an ordinal in digits, with CLDR's rule set for it.
    ordinals: Mapping[str, str] = field(default_factory=dict)
    yen: str = "JPY"  # what ¥ stands for
    celsius: str = "celsius"
    percent: str = ""  # where CLDR has only the sign
    counts_in_digits: bool = False  # its own rules read digits with their counters
    counted_two: str = ""  # the word for two of something, if it is not the number's
    counters: str = ""  # the characters before which that word is used


CUSTOMS = {
    "de": Customs(
        "h min s ms t kWh kcal mph INR",
        time="{hour} Uhr {minute}",
        up_to="bis",
        after_millions=("", ""),
    ),
    "es": Customs(
        "h t ha kcal mph GBP INR",
        "{whole} con {cents}",
        "{hour} {minute}",
        first_day="primero",
        up_to="a",
        after_millions=("de ", "de "),
        ordinals={r"\.?o": "masculine", r"\.?a": "feminine", r"\.?er": "masculine-adjective"},
    ),
    "fr": Customs(
        "h min s ms t kcal GBP INR",
        time="{hours} {minute}",
        first_day="premier",
        up_to="à",
        after_millions=("de ", "d'"),
        ordinals={"er|e|ème|eme": "masculine", "re|ère": "feminine"},
    ),
    "ja": Customs(
        time="{hour}時{minute}分", up_to="から", celsius="angle-degree", counts_in_digits=True
    ),
    "pl": Customs("h min s ms t kWh kcal mph INR", after_year=" roku"),
    "zh": Customs(
        time="{hour}点{minute}分",
        up_to="到",
        yen="CNY",
        percent="百分之{}",
        counts_in_digits=True,
        counted_two="两",
        counters="个位只本张条件次天岁周点台辆杯份种块元倍米千百万亿小分秒公美欧英",
    ),
}
