"""What each parameter is, so that no code has to read it off a name."""

from __future__ import annotations

from dataclasses import dataclass, replace

# Each kind of parameter, with its place among the rows of a table. "dynamics" is a system's matrix.
PLACES = {
    **{"intercept": 0, "coefficient": 0, "order": 1},
    **{"period": 2, "noise": 2, "dynamics": 2, "variance": 3},
}


@dataclass(frozen=True)
class Dummy:
    """One of `period` seasons, or else a pulse, whose `label` is its date."""

    label: str
    period: int = 0


@dataclass(frozen=True)
class Parameter:
    """A parameter's name, its kind, and what a paper shows for it.

    Attributes
    ----------
    symbol : str
        Its LaTeX mathematics, if it has any.
    label : str
        For a coefficient, its regressor in words.
    term, term_label : str
        For a coefficient, the formula's term that it belongs to, and that term in words.
    dummy : Dummy or None
        For the coefficient of a seasonal dummy or of a pulse, which one it is.
    regime : (str, int) or None
        For a regime's own parameter, its name in a model without breaks, and the regime's number.
    """

    name: str
    kind: str
    symbol: str = ""
    label: str = ""
    term: str = ""
    term_label: str = ""
    dummy: Dummy | None = None
    regime: tuple[str, int] | None = None

    @property
    def is_coefficient(self) -> bool:
        """Whether it multiplies a regressor, and so has a name of the user's."""
        return PLACES[self.kind] == 0

    def in_regime(self, number: int) -> Parameter:
        """Return the parameter as it is in one regime."""
        name, symbol = f"{self.name}[{number}]", f"{self.symbol}^{{({number})}}"
        return replace(self, name=name, symbol=symbol, regime=(self.name, number))


VARIANCE = Parameter("sigma2", "variance", r"\sigma^2")


def order(label: str | None = None) -> Parameter:
    """Return the order of the factor with this label, such as "cycle_1", or a lone order d."""
    if not label:
        return Parameter("d", "order", "d")
    return Parameter(f"d_{label}", "order", rf"d_\mathrm{{{label.replace('_', ',')}}}")


def period(number: int | None = None) -> Parameter:
    """Return the period of the only cycle, or of one among several."""
    if number is None:
        return Parameter("period", "period")
    return Parameter(f"period_{number}", "period", rf"\mathrm{{period}}_{{{number}}}")
