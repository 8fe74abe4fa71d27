"""The solver's version. r2ch.h is a link to the solver's header, and a wheel holds a copy of it."""
import re
from pathlib import Path

_HEADER = Path(__file__).with_name("r2ch.h").read_text(encoding="utf-8")
VERSION: str = re.findall(r'#define R2CH_VERSION +"(.*)"', _HEADER)[0]
