"""PySD's parsers, run one variable at a time, so that each fault has a name."""

import ast
import re
import sys
import tempfile
import threading
import warnings
from collections.abc import Container, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from headrace.dynamics.model import key_of
from headrace.dynamics.source import VENSIM, check_nesting, xml_tree
from headrace.errors import InputError, located

_NAMESPACE = "http://docs.oasis-open.org/xmile/ns/XMILE/v1.0"
_TOKEN = re.compile(r'"(?:\\"|[^"])*"|\{[^}]*\}|(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?(?!\w)|\w[\w$\']*|<>|<=|>=|\S')
_WORDS = {"dt": "time_step", "starttime": "initial_time", "stoptime": "final_time", "pi": "pi ( )"}
_FRAMES = 12_000
_ONE_AT_A_TIME = threading.Lock()


@dataclass
class Translation:
    abstract: Any = None
    """PySD's `AbstractModel`."""
    flows: set[str] = field(default_factory=set)
    """Keys of the variables that the file calls flows, which the abstract model forgets."""
    warnings: list[str] = field(default_factory=list)


def translate(file: Path, content: bytes) -> Translation:
    repairs: list[str] = []
    root = None if file.suffix.lower() in VENSIM else xml_tree(content, repairs)
    with _guarded():
        return _vensim(content) if root is None else _xmile(root, Translation(warnings=repairs))


def _literal(text: str) -> Any:
    try:
        return ast.literal_eval(text.strip())
    except SyntaxError:
        return float(text)


@contextmanager
def deep_stack() -> Iterator[None]:
    """PySD's parsers take some fifty calls for each pair of brackets."""
    usual = sys.getrecursionlimit()
    sys.setrecursionlimit(max(usual, _FRAMES))
    try:
        yield
    finally:
        sys.setrecursionlimit(usual)


@contextmanager
def _guarded() -> Iterator[None]:
    """PySD's parsers `eval` parts of a file, such as a lookup's range. In here, that reads literals and no more."""
    from pysd.translators.vensim import vensim_element
    from pysd.translators.xmile import xmile_element

    with _ONE_AT_A_TIME, deep_stack(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        vensim_element.eval = xmile_element.eval = _literal
        try:
            yield
        finally:
            del vensim_element.eval, xmile_element.eval


@contextmanager
def _parsing(name: str) -> Iterator[None]:
    from parsimonious.exceptions import ParseError, VisitationError

    with located(f'"{name}"'):
        try:
            yield
        except ParseError as error:
            rest = error.text[error.pos :].strip()
            place = f'at "{rest[:40]}"' if rest else "at its end"
            raise InputError(f"syntax error in its equation {place}; check its operators and brackets") from None
        except VisitationError as error:
            if error.original_class in (KeyError, TypeError):
                raise InputError("a function in its equation has the wrong number of arguments") from None
            raise InputError("syntax error in its equation; check its numbers and commas") from None
        except (ValueError, LookupError, AttributeError, TypeError, RecursionError):
            raise InputError("its definition cannot be read; check its equation, range and points") from None


def _bracket_signed_bases(equation: str) -> str:
    """PySD would read (-2)^2 as -(2^2)."""
    signed = r'("(?:\\"|[^"])*")|\(\s*(-\s*[\d.]+(?:[eE][+-]?\d+)?)\s*\)(?=\s*\^)'
    return re.sub(signed, lambda found: found[1] or f"(0 {found[2]})", equation)


def _vensim(content: bytes) -> Translation:
    from parsimonious.exceptions import ParseError
    from pysd.translators.vensim import vensim_element as parts
    from pysd.translators.vensim.vensim_file import VensimFile

    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "model.mdl"
        copy.write_bytes(text.partition("\\---///")[0].rstrip("\\").encode())
        source = VensimFile(copy, encoding="utf-8")
    try:
        source.parse(parse_all=False)
    except ParseError:
        raise InputError("this is not a Vensim model, or a macro in it has no end; check the file") from None
    for section in source.sections:
        parsed = []
        for name, equation, units, doc in _vensim_entries(section.content):
            with _parsing(name):
                check_nesting(equation)
                # A range after the units is for sliders only.
                element = parts.Element(_bracket_signed_bases(equation), re.sub(r"\[.*\]$", "", units).strip(), doc)
                parsed.append(element.parse())
                if isinstance(parsed[-1], parts.Component):
                    parsed[-1].parse()
        section.subscripts = [each for each in parsed if isinstance(each, parts.SubscriptRange)]
        section.components = [each for each in parsed if isinstance(each, parts.Component)]
        section.constraints = section.test_inputs = []
    return Translation(source.get_abstract_model())


def _vensim_entries(text: str) -> Iterator[tuple[str, str, str, str]]:
    """Name, equation, units and documentation. PySD's own splitting drops a faulty entry without a word."""
    part = r'((?:"(?:\\"|[^"])*+"|[^~|])*+)'
    entry, place = re.compile(rf"{part}(?:~{part}(?:~([^~|]*+)(~[^|]*+)?)?)?(\||$)"), 0
    while text[place:].strip():
        found = entry.match(text, place)
        assert found is not None
        place, equation = found.end(), found[1].strip()
        is_heading = equation.startswith("*") or (found[3] is None and not re.search(r"[=(:]", equation))
        if not equation or is_heading:
            continue
        name = re.split(r"[=(\[:]", equation)[0].strip()[:80] or equation[:40]
        # Without its |, an entry runs on into the next, whose equation then stands in its comment.
        if found[3] is None or not found[5] or ((found[4] or "").count("~") > 1 and "=" in found[3]):
            raise InputError(f'"{name}": syntax error; end each Vensim equation with ~ units ~ comment |')
        yield name, equation, found[2].strip(), found[3].strip()


def _xmile(root: Any, translation: Translation) -> Translation:
    from lxml import etree
    from pysd.translators.structures.abstract_model import AbstractModel
    from pysd.translators.xmile.xmile_section import Section

    etree.strip_tags(root, etree.Comment, etree.PI)
    own = root.tag.rpartition("}")[0]
    for node in root.iter(etree.Element):
        space, _, tag = node.tag.rpartition("}")
        if space == own and ":" not in tag:
            node.tag = f"{{{_NAMESPACE}}}{tag}"
    _tidy_xmile(root, translation)
    section = Section("__main__", Path("model.py"), "main", [], [], root, _NAMESPACE, False, None)
    with _parsing("sim_specs, dimensions or a range"):
        section.parse(parse_all=False)
    for component in section.components:
        with _parsing(component.name):
            component.parse(section.behaviors)
    translation.abstract = AbstractModel(Path("model.xmile"), (section.get_abstract_section(),))
    return translation


def _tidy_xmile(root: Any, translation: Translation) -> None:
    """Refuse what PySD would pass over in silence, and respell what it would misread."""
    specs, variables = root.find("{*}sim_specs"), root.findall("{*}model/{*}variables/*")
    if specs is None or not variables or not all(specs.findtext(f"{{*}}{end}") for end in ("start", "stop")):
        raise InputError("this is not a whole XMILE model; it needs <sim_specs> with a start and a stop, and variables")
    if specs.find("{*}dt") is None:
        specs.append(specs.makeelement(f"{{{_NAMESPACE}}}dt"))
        specs[-1].text = "1"
    if specs.get("method", "euler").lower() != "euler":
        translation.warnings.append(f"the model asks for {specs.get('method')}, and is run with Euler's method")
    for construct in ("macro", "module", "conveyor", "queue"):
        for node in root.iterfind(f".//{{{_NAMESPACE}}}{construct}"):
            if not any(above.tag.endswith(("}style", "}views")) for above in node.iterancestors()):
                name = node.get("name") or node.getparent().get("name")
                raise InputError(f'"{name}": neither engine runs an XMILE {construct}; write it as stocks and flows')
    names = {key_of(node.get("name", "")) for node in variables}
    for node in variables:
        kind, name = node.tag.rpartition("}")[2], node.get("name")
        if kind not in ("stock", "flow", "aux", "gf"):
            continue
        if not name:
            raise InputError(f"line {node.sourceline}: this {kind} has no name; give it one")
        with located(f'"{name}"'):
            _tidy_variable(node, kind, names)
        if kind == "flow":
            translation.flows.add(key_of(name))
        if kind == "stock" and node.find("{*}inflow") is None and node.find("{*}outflow") is None:
            translation.warnings.append(f'the stock "{name}" has no flows, so it never changes; give it one')


def _tidy_variable(node: Any, kind: str, names: Container[str]) -> None:
    for table in node.iter("{*}gf"):
        x, y = (table.find(f"{{*}}{axis}pts") for axis in "xy")
        if x is not None and y is not None:
            if len({len((points.text or "").strip().split(points.get("sep", ","))) for points in (x, y)}) > 1:
                raise InputError("its graphical function needs as many x values as y values; check its points")
            for scale in table.findall("{*}xscale"):
                table.remove(scale)
    if kind != "gf" and not any((equation.text or "").strip() for equation in node.iter("{*}eqn")):
        raise InputError("it has no equation; give it one")
    for part in node.iter("{*}eqn", "{*}inflow", "{*}outflow"):
        part.text = _bracket_signed_bases(_plain_equation(part.text or "", names))
        check_nesting(part.text)


def _plain_equation(equation: str, names: Container[str]) -> str:
    """XMILE as PySD's grammar takes it: no comments, keywords in one case, and brackets around each IF."""
    if re.fullmatch(r"[-+\d\s.,;eE]*", equation):
        return " ".join(equation.split())
    words: list[str] = []
    # For each open bracket, the IFs inside it that are still open, each with whether its ELSE has come.
    levels: list[list[bool]] = [[]]
    tokens = [token for token in _TOKEN.findall(equation) if token[0] != "{" or len(token) == 1]
    for token, following in zip([*tokens, ""], [*tokens[1:], "", ""], strict=False):
        word = token.lower()
        if word in ("then", "else", ",", ")", ""):
            while levels[-1] and levels[-1][-1]:
                levels[-1].pop()
                words.append(")")
        if word == "if":
            levels[-1].append(False)
            token = "( IF"
        elif word in ("then", "else"):
            token = word.upper()
            if word == "else" and levels[-1]:
                levels[-1][-1] = True
        elif word == "(":
            levels.append([])
        elif word == ")" and len(levels) > 1:
            levels.pop()
        elif word == "mod":
            token = word
        elif word in _WORDS and word not in names and following != "(":
            token = _WORDS[word]
        elif word.startswith("not") and key_of(word) in names:
            token = f'"{token}"'
        words.append(token)
    plain = re.sub(r'(?i)(?<!\S)lookup \( ("[^"]*"|\S+) ,', r"\1 (", " ".join(words).strip())
    return re.sub(r"^([+-]) ", r"\1", plain)
