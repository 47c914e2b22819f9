"""Which currencies a sign on an amount, a header or a caption may mean."""

import re
from collections.abc import Iterable

from creditdist.tables.headers import header_currency
from creditdist.tables.numbers import CURRENCY_CODES
from creditdist.tables.spellings import label_key

_MEANINGS = {
    "$": "usd cad aud nzd sgd hkd mxn",
    "¥": "jpy cny",
    "kr": "sek nok dkk isk",
    "rs": "inr npr pkr lkr",
    **dict.fromkeys(("€", "euro", "euros"), "eur"),
    **dict.fromkeys(("c$", "ca$"), "cad"),
    **dict.fromkeys(("a$", "au$"), "aud"),
    "us$": "usd",
    "nz$": "nzd",
    "s$": "sgd",
    "hk$": "hkd",
    "r$": "brl",
    "£": "gbp",
    "₹": "inr",
    "₩": "krw",
    "₺": "try",
    "₦": "ngn",
    "fr": "chf",
    "zł": "pln",
    "kč": "czk",
}
_SIGN = re.compile(r"[A-Z]{0,2}\$|[¥₹₩₺₦]|zł|Kč")
_INTRODUCED = re.compile(r"(?i)(?:\bin |[(\[])(?=(\S+(?: of \S+)?))")


def meanings(name: str) -> frozenset[str]:
    """The codes, in lower case, that a currency's sign or name may stand for."""
    written = name.strip().casefold().removesuffix(".")
    return frozenset(_MEANINGS[written].split() if written in _MEANINGS else [label_key(name)])


def are_at_odds(one: str, other: str) -> bool:
    return meanings(one).isdisjoint(meanings(other))


def named_currency(header: str, others: Iterable[str] = ()) -> str:
    """The code or sign in a header, or an empty string. `others` are further codes to look for."""
    if code := header_currency(header, [*CURRENCY_CODES.lower().split("|"), *map(label_key, others)]):
        return code.upper()
    return sign[0] if (sign := _SIGN.search(header)) else ""


def caption_currencies(captions: Iterable[str], others: Iterable[str] = ()) -> set[str]:
    """As in `Amounts in USD` or `Pipeline (PLN m)`."""
    phrases = (phrase for caption in captions for phrase in _INTRODUCED.findall(caption))
    return {named_currency(phrase, others) for phrase in phrases} - {""}
