"""Finds the header of a history, and what each of its columns holds."""

import re
from collections.abc import Callable, Collection
from dataclasses import asdict

from scndp.framework import InputError
from scndp.problems.io.history.dates import date_readings
from scndp.problems.io.history.labels import SiteFinder, group_named, product_named, unit_readings
from scndp.problems.io.options import SitesFile
from scndp.problems.io.sites.headers import positions_titled, titles_in
from scndp.problems.io.sites.site_rows import TOTAL_WORDS
from scndp.problems.io.tables.cells import clean, folded
from scndp.problems.io.tables.table import Row, Table
from scndp.problems.model.wording import listed, quoted

_ISSUED = "(issued?|transfus(ed|ion)|dispatch(ed)?|deliver(ed|y)|shipped|used|ausgabe|cikis)"
#: As `folded` spells them, without what they have in brackets.
_HEADERS = {
    "date": f"{_ISSUED}?(date|datum|fecha|tarihi?|data|day|tag|week|datetime|timestamp)"
    f"(of)?{_ISSUED}?|{_ISSUED}(on|at)",
    "hospital": "(hospital|site|facility|customer|destination|location|issuedto|shipto|hastane"
    "|krankenhaus|klinik|hopital|ospedale|centro)(id|name|code|adi|kodu)?|id",
    "units": f"(total|no?of|numberof)?(units|quantity|qty|count|bags){_ISSUED}?|demand|amount"
    f"|{_ISSUED}(units|quantity|qty)|anzahl|menge|adet|miktar|unidades|cantidad|quantite|aantal",
    "product": "(blood)?(product|component)(type|name|code|description|group)?|produkt|praparat"
    "|urun|bilesen|producto|componente|produit",
    "group": "(unit)?(blood)?(group|bloodtype|abo(group|type)?(rhd?|d)?)|blutgruppe|kangrubu"
    "|grupo(sanguineo)?|groupe(sanguin)?|bloedgroep",
    "rh": "(unit)?(rh|rhesus)d?(factor|faktor|type|group)?",
}
_OTHER_DATE = re.compile(
    "birth|dob|born|geb|naci|naiss|nasc|dogum|exp[^o]|verfall|caduc|perem|sonkul|collect|donat|bled"
)
#: A row with this many dates is the header of a table that has a column for each day.
_DATES_IN_HEADER = 7
_CELLS_SEARCHED = 200


class Layout:
    """`positions` has the columns that were found, by our name for them.

    `values` are the columns of units, and none means that each row is one unit. In a wide table,
    `across` says what their headers name: a hospital, a date, a group or a product.
    """

    def __init__(self, table: Table, options: SitesFile, finder: SiteFinder) -> None:
        self.table, self._options, self._finder = table, options, finder
        self.chosen: dict[str, str | None] = asdict(options.history_columns)
        self.header = max(table.head, key=self._score)
        self.score = self._score(self.header)
        self._rows = [row for row in table.head if row.number > self.header.number]
        self.positions: dict[str, int] = {}
        self.values: list[int] = []
        self.across: str | None = None

    def title(self, position: int) -> str:
        return quoted(clean(self.header.cell(position)))

    @property
    def unused(self) -> list[int]:
        used = {*self.positions.values(), *self.values}
        return [p for p, cell in enumerate(self.header.cells) if cell.strip() and p not in used]

    def numbers_in(self, position: int) -> list[float]:
        """From its first rows. There are none unless nearly all that it has are numbers."""
        cells = [cell for row in self._rows if (cell := row.cell(position)).strip()]
        found = [min(values.values()) for cell in cells if (values := unit_readings(cell))]
        return found if len(found) >= 0.8 * len(cells) else []

    def find_columns(self, hospitals: Collection[str]) -> None:
        if not self.score or not self._rows:
            raise InputError(
                f"{self.table.source}: there is no header with records below it. Put a row such "
                "as date,hospital,units above the records"
            )
        for name, chosen in self.chosen.items():
            if chosen:
                self._take(name, positions_titled(self.header, chosen), needed=True)
        if len(dates := self._titled(self._is_date)) >= _DATES_IN_HEADER:
            self.across, self.values = "date", dates
        elif self.chosen["date"] is None:
            self._take("date", self._date_columns())
        for name in ("units", "product", "group", "rh"):
            if self.chosen[name] is None:
                self._take(name, self._named(name))
        if self.chosen["hospital"] is None:
            self._take("hospital", self._hospital_columns(hospitals))
        if not self.across:
            self._find_values()
        for name in ("date", "hospital") if len(hospitals) > 1 else ("date",):
            if name not in (*self.positions, self.across):
                self._take(name, [], needed=True)

    def _find_values(self) -> None:
        products = self._options.history_products
        sites = [] if "hospital" in self.positions else self._titled(self._finder.find)
        groups = self._titled(lambda cell: (group_named(cell) or ("",))[0])
        named = self._titled(lambda cell: product_named(cell, products))
        if sites:
            self.positions.pop("units", None)  # their total
            others = set(self._titled(lambda cell: folded(cell) not in TOTAL_WORDS))
            self.across = "hospital"
            self.values = sorted({*sites, *filter(self.numbers_in, others)})
        elif "units" in self.positions:
            self.values = [self.positions.pop("units")]
        elif self.chosen["units"] is None:
            for name, found in (("group", groups), ("product", named)):
                if name not in self.positions and any(map(self.numbers_in, found)):
                    self.across, self.values = name, found

    def _take(self, name: str, found: list[int], needed: bool = False) -> None:
        fix = f"instance.history_columns.{name}=HEADER"
        if len(found) > 1:
            cause = f"several columns could be the {name}: {listed(map(self.title, found))}"
            raise InputError(f"{self.table.source}: {cause}. Choose with {fix}")
        if found:
            self.positions[name] = found[0]
        elif needed:
            # A row with none of our headers may be a patient's record.
            is_header = any(map(self._is_header, self.header.cells))
            has = f" Row {self.header.number} has {titles_in(self.header)}." * is_header
            which = quoted(chosen) if (chosen := self.chosen[name]) else f"of {name}s"
            if name == "hospital" and not chosen:
                fix += ", or head a column with each hospital's id or name"
            raise InputError(
                f"{self.table.source}: there is no column {which}.{has} Name yours with {fix}"
            )

    def _titled(self, test: Callable[[str], object]) -> list[int]:
        return [p for p in self.unused if test(self.header.cells[p])]

    def _named(self, name: str) -> list[int]:
        return self._titled(lambda cell: re.fullmatch(_HEADERS[name], _key(cell)))

    def _date_columns(self) -> list[int]:
        """By their cells, as headers vary. Under another header, plain numbers are no dates."""
        named, found = self._named("date"), []
        for position, title in enumerate(self.header.cells[:_CELLS_SEARCHED]):
            cells = [cell for row in self._rows if (cell := row.cell(position).strip())]
            dates = [c for c in cells if position in named or not unit_readings(c)]
            is_dates = 2 * sum(any(date_readings(cell)) for cell in dates) > len(cells)
            if is_dates and not _OTHER_DATE.search(folded(title)):
                found.append(position)
        found = [p for p in found if p in named] or found or named
        return [p for p in found if re.search(_ISSUED, _key(self.header.cells[p]))] or found

    def _hospital_columns(self, hospitals: Collection[str]) -> list[int]:
        """The one that names most hospitals. Under another header, a number is no id."""
        named, counts = self._named("hospital"), {}
        for position in {*named, *self.unused[:_CELLS_SEARCHED]}:
            cells = (row.cell(position) for row in self._rows)
            labels = (cell for cell in cells if position in named or not unit_readings(cell))
            counts[position] = sum(self._finder.find(cell) in hospitals for cell in labels)
        found = [p for p in sorted(counts) if p in named or 2 * counts[p] > len(self._rows)]
        return sorted(found, key=lambda p: (-counts[p], p not in named))[:1]

    def _is_date(self, cell: str) -> bool:
        return any(date_readings(cell)) and not self._finder.find(cell)

    def _is_header(self, cell: str) -> bool:
        is_chosen = folded(cell) in (folded(title) for title in self.chosen.values() if title)
        return is_chosen or any(re.fullmatch(each, _key(cell)) for each in _HEADERS.values())

    def _score(self, row: Row) -> int:
        cells = [cell for cell in row.cells[:_CELLS_SEARCHED] if cell.strip()]
        if dates := sum(map(self._is_date, cells)):
            return 2 * len(cells) if dates >= _DATES_IN_HEADER else 0
        return sum(2 * self._is_header(cell) or bool(self._finder.find(cell)) for cell in cells)


def find_layout(
    tables: list[Table], options: SitesFile, finder: SiteFinder, hospitals: Collection[str]
) -> Layout:
    """Of the one table that holds a history. With none, it raises the fault of the likeliest."""
    found, faults = [], []
    for layout in sorted(
        (Layout(each, options, finder) for each in tables), key=lambda x: -x.score
    ):
        try:
            layout.find_columns(hospitals)
            found.append(layout)
        except InputError as fault:
            faults.append(fault)
    if not found:
        raise faults[0]
    if len(found) > 1 and found[0].table.sheet:
        raise InputError(
            f"{found[0].table.source.rpartition(', sheet ')[0]}: several sheets hold a history: "
            f"{listed(quoted(each.table.sheet or '') for each in found)}. Put their rows in one, "
            "or choose with instance.history_sheet=NAME"
        )
    return found[0]


def _key(header: str) -> str:
    return folded(re.split(r"[(\[]", header[:200])[0])
