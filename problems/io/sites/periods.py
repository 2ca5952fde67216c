"""The period that a header names: 'Jahresbedarf' is a year, and 'units per 28 days' four weeks."""

from typing import NamedTuple

from scndp.problems.io.tables.cells import vocabulary, words


class Period(NamedTuple):
    """`name` reads as in 'units per 4 weeks'."""

    name: str
    weeks: float

    @property
    def factor_key(self) -> str:
        return f"instance.demand_factor={1 / self.weeks:.6g}"


WEEK, MONTH, YEAR = Period("week", 1), Period("month", 52 / 12), Period("year", 52)


class _Names(NamedTuple):
    stems: frozenset[str]
    whole_words: frozenset[str]
    after_per: frozenset[str]


def _names(stems: str, whole_words: str = "", after_per: str = "") -> _Names:
    """Stems count within a longer word. Words with other meanings count only after 'per'."""
    return _Names(vocabulary(stems), vocabulary(whole_words), vocabulary(after_per))


# The first that fits a word counts, so 'biweekly' comes before 'week'.
_PERIODS = {
    Period("fortnight", 2): _names("fortnight biweek quincen quinzen quinzaine zweiwöch"),
    Period("half-year", 26): _names("semest semiannual biannual halfyear halbjahr полугод 半年"),
    Period("2 months", 52 / 6): _names("bimest bimonth"),
    Period("quarter", 13): _names(
        "quarterly quartal trimest kwarta kvartal çeyrek квартал 季 四半期 분기",
        "quarter quarters qtr",
    ),
    Period("day", 1 / 7): _names(
        "daily weekday diari diaria journali quotidien giorno giornal täglich tagesb tagesv tagesm "
        "dagelijk daglig günlük dzienn päivä harian суточ сутки дневн ημερήσ "
        "يومي 每日 每天 日均 日需 일일",
        "day days giorni día días jour jours tage tagen dagen gün dni дней день ngày 日 天",
        "d j tag dag den zi nap hari",
    ),
    WEEK: _names(
        "week woche wöchent wekelijk semana semaine hebdo settiman hafta tygod týden týdn vecko "
        "vecka ugentlig ukentlig viikko viiko minggu săptăm недел тижн εβδομ أسبوع 周 週 주간",
        "wk wks weken uge uke heti tuần pw",
        "w sem hét 주",
    ),
    MONTH: _names(
        "month monat maand mensu mensal mensil aylık miesi měsíc mesač månad måned kuukau "
        "месяц месяч місяц μηνια شهر ماهانه मासिक "
        "เดือน 月 월간 월별",
        "mes meses mois mese mesi mth mths mthly havi lunar lunară tháng mwezi bulan "
        "bulanan pm pcm",
        "m mo mon ay kk hónap lună 월",
    ),
    YEAR: _names(
        "year annu année jahr jaar yıllık senelik roczn ročn årlig årsfor årsbeh vuosi vuode "
        "tahun godiš годов ежегод річн ετήσ سنوي سالانه "
        "वार्षिक 年 연간",
        "yr yrs yrly anual anuale anuales anuală año años anno yıl éves год года mwaka pa ytd ปี",
        "a y an ans år rok év vit năm 년",
    ),
}
_PER = vocabulary("per p par por pro al pe na za mỗi hàng")
_COUNTS = {"two": 2, "three": 3, "four": 4, "six": 6, "twelve": 12, "half": 0.5, "semi": 0.5}


def period_named(header: str) -> Period | None:
    """The first period that it names. A plain week wins, as in 'weekly mean over 12 months'."""
    found = []
    every = words(header.replace("/", " per "))
    for before, word in zip(["", *every], every, strict=False):
        if period := _period_of(word, before):
            count = int(before) if before.isdecimal() else _COUNTS.get(before, 1)
            count = 2 if before == "bi" else count
            if count != 1 and 0 < count <= 366:
                period = Period(f"{count:g} {period.name}s", count * period.weeks)
            found.append(WEEK if abs(period.weeks - 1) < 1e-9 else period)
    return WEEK if WEEK in found else next(iter(found), None)


def names_calendar_year(header: str) -> bool:
    return any(word.isdecimal() and 1990 <= int(word) <= 2100 for word in words(header))


def _period_of(word: str, before: str) -> Period | None:
    for period, names in _PERIODS.items():
        if word in names.whole_words or any(stem in word for stem in names.stems):
            return period
        if word in names.after_per and (before in _PER or (before.isdecimal() and len(before) < 4)):
            return period
    return None
