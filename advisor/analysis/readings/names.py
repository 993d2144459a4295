"""What a column's name suggests that it holds, in English and in the languages that trials are most often kept in."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

from ...tables.shapes.class_columns import BLOCK_WORD
from ...text.nouns import YEAR_WORDS

_UNITS = (
    "plot|pen|cage|tank|aquarium|pot|pond|dish|plate|tray|paddock|chamber|cabinet|incubator|animal|cow|sow|ewe|calf|"
    "steer|heifer|horse|goat|sheep|lamb|subject"
)
_SUBSAMPLES = "plant|pig|piglet|bird|fish|egg|leaf|fruit|tree|(sub)?sample|core|quadrat"
_WORDS = {
    "treatment": (
        "treat(ment)?|trt|variety|cultivar|gen(otype)?|entry|name|hybrid|line|diet|feed|ration|dose|rate|nitro(gen)?|"
        "fertili[sz]er|irrigation|spray|fungicide|herbicide|tillage|spacing|density|tratam(i)?ento|traitement|"
        "temp(erature)?|futter|alimento|racao|management|fert|manure|lime|mulch|pruning|inoculant|supplement|"
        "behandlung|variedade?|variete|sorte|dieta|dosis"
    ),
    "alias": "code|label|description|desc|abbr(eviation)?|product|level|amount|conc(entration)?|nombre|nom|codigo",
    "block": f"{BLOCK_WORD.pattern}|bloc|repeticao|repeticion|wiederholung|batch|period|run|room|house|litter|square",
    "time": (
        "time|day|week|month|date|hour|stage|cut|corte|harvest|visit|sampling|dap|das|dat|age|fecha|dia|semana|"
        "tiempo|jour|semaine|datum|woche|termin"
    ),
    "site": (
        "site|location|loc|env|environment|farm|county|station|centre|center|trial|sitio|localidad|local|ambiente|"
        "lieu|ort|standort"
    ),
    "year": YEAR_WORDS,
    "unit": (
        f"{_UNITS}|parcela|parcelle|parzelle|corral|bucht|jaula|becken|tanque|topf|maceta|vaso|placa|kammer|camara|"
        "baia|kuh|vaca|vache"
    ),
    "subsample": f"{_SUBSAMPLES}|planta|muestra|amostra|pflanze|fisch|pez|peixe|poisson|ferkel|lechon|leitao",
    "place": "row|col|column|range|bed|pos(ition)?|lat|long|bench|shelf|field|strip|fila|columna|reihe|spalte",
    "identity": "id|tag|no|number|seed",
    "trait": "trait|variable|character|parameter|measure|attribute|merkmal|caracter",
    "class": "sex|gender|breed|parity|sequence|sexo",
    "total": (
        "n|total|sown|set|tested|examined|planted|exposed|sampled|inspected|incubated|inoculated|stocked|of|"
        "sembrad[ao]|semead[ao]|seme|ausgesat|gesamt"
    ),
    "before": "start|starting|initial|init|baseline|before|birth|prev(ious)?",
    "response": "yield|gain|adg|response|final|milk|biomass",
}
INDIVIDUALS = frozenset({"identity", "subsample"})  # the kinds that seeds, plants and eggs suggest
_NUTRIENT = re.compile(r"(N|P|K|S|Zn|P2O5|K2O)( ?\(?kg.*)?")


@lru_cache(maxsize=1024)
def suggested(name: str) -> frozenset[str]:
    """The kinds of column that have one of this name's words, or its singular."""
    plain = "".join(char for char in unicodedata.normalize("NFKD", name) if not unicodedata.combining(char))
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).lower())
    found = {kind for kind, own in _WORDS.items() for word in words if re.fullmatch(f"(?:{own})s?", word)}
    # A lone b or r may be anything, and "N rate" is no total.
    found -= {"block"} if all(len(word) == 1 for word in words) else set()
    is_of_individuals = found <= {"total", *INDIVIDUALS} and not {"n", "of"} & set(words)  # as in "eggs set"
    return frozenset(found - {"total"} if len(found) > 1 and not is_of_individuals else found)


def is_an_english_noun(word: str) -> bool:
    """Whether a word names one unit or subsample in English, so that a sentence can give its plural."""
    return bool(re.fullmatch(f"{_UNITS}|{_SUBSAMPLES}", word))


def named(names: Sequence[str], *kinds: str) -> list[str]:
    """The columns whose names suggest one of these kinds."""
    return [name for name in names if suggested(name) & set(kinds)]


def is_nutrient(name: str, texts: Iterable[str]) -> bool:
    """Whether a column has a nutrient's rates. N may be a total too, but a total is never 0."""
    return bool(_NUTRIENT.fullmatch(name)) and "0" in texts
