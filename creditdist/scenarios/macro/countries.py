"""The names and ISO 3166 codes of the countries that supervisors' scenarios cover."""

import re
import unicodedata
from functools import lru_cache

# EL and UK are the European Union's own codes, and EA and EU its aggregates.
_SPELLINGS = """
AT AUT Austria; BE BEL Belgium; BG BGR Bulgaria; HR HRV Croatia; CY CYP Cyprus; CZ CZE Czechia Czech_Republic;
DK DNK Denmark; EE EST Estonia; FI FIN Finland; FR FRA France; DE DEU Germany; GR GRC EL Greece;
HU HUN Hungary; IE IRL Ireland; IT ITA Italy; LV LVA Latvia; LT LTU Lithuania; LU LUX Luxembourg;
MT MLT Malta; NL NLD Netherlands The_Netherlands; PL POL Poland; PT PRT Portugal; RO ROU Romania;
SK SVK Slovakia Slovak_Republic; SI SVN Slovenia; ES ESP Spain; SE SWE Sweden; IS ISL Iceland;
LI LIE Liechtenstein; NO NOR Norway; CH CHE Switzerland; GB GBR UK United_Kingdom Great_Britain;
RU RUS Russia Russian_Federation; TR TUR Turkiye Turkey; UA UKR Ukraine;
US USA United_States United_States_of_America; CA CAN Canada; MX MEX Mexico; AR ARG Argentina; BR BRA Brazil;
CL CHL Chile; CO COL Colombia; PE PER Peru; AU AUS Australia; NZ NZL New_Zealand; CN CHN China;
HK HKG Hong_Kong Hong_Kong_SAR; IN IND India; ID IDN Indonesia; JP JPN Japan; KR KOR South_Korea Korea;
SG SGP Singapore; ZA ZAF South_Africa; EA Euro_area Eurozone; EU European_Union
"""


@lru_cache(maxsize=2**14)
def letters_of(label: str) -> str:
    """A label's letters and digits, without case or accents."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", label.casefold()))


_CODES = {letters_of(name): each.split()[0] for each in _SPELLINGS.split(";") for name in each.split()}


def country_code(label: str) -> str | None:
    return _CODES.get(letters_of(label))
