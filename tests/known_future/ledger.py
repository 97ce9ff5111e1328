"""Small books that are written claim by claim, with every later payment. Nothing here uses bestimate."""

from dataclasses import dataclass, field
from typing import NamedTuple

IMMORTAL = "age,qx\n" + "".join(f"{age},0\n" for age in range(100))


class Movement(NamedTuple):
    claim: str
    inception: str
    accident: str
    booked: str
    paid: float
    case_change: float
    event_from: str | None


@dataclass
class Ledger:
    movements: list = field(default_factory=list)

    def claim(self, name, accident, movements, event_from=None, inception=None):
        """`movements` gives each day's payment, and the case reserve after it. The event is known from a day on."""
        case_before = 0
        for day, (paid, case) in movements.items():
            self.movements.append(
                Movement(name, inception or accident, accident, day, paid, case - case_before, event_from)
            )
            case_before = case
        return self

    def usual_years(self, years=range(2021, 2027)):
        """Each year's claim costs 200, is reserved rightly at once, and pays its second half in the next June."""
        for year in years:
            self.claim(f"usual {year}", f"{year}-02-01", {f"{year}-03-01": (100, 100), f"{year + 1}-06-01": (100, 0)})
        return self

    def still_to_pay(self, day, after=None):
        """On the accidents up to the day. It is what is paid after that day, or after a later one."""
        later = [movement for movement in self.movements if movement.booked > (after or day)]
        return sum(movement.paid for movement in later if movement.accident <= day)

    def at(self, book, day):
        """Gives the book the extract of that day, and values it then."""
        rows = [
            f"motor,{name},{inception},{accident},{booked},{paid},{case},{'S' if event and event <= day else ''}\n"
            for name, inception, accident, booked, paid, case, event in self.movements
            if booked <= day
        ]
        header = "segment,claim_id,inception_date,accident_date,transaction_date,paid,case_change,event_id\n"
        return book.claims("".join([header, *rows])).set(valuation={"date": day})


def with_annuitant(book, **columns):
    """Claim L's annuity pays 100 a year until the end of March 2036, unless the columns say otherwise."""
    row = {
        "segment": "rents",
        "birth_date": "1976-03-31",
        "sex": "m",
        "yearly_amount": 100,
        "end_age": 60,
        "claim_id": "L",
    }
    row |= columns
    book.source("annuities", f"{','.join(row)}\n{','.join(map(str, row.values()))}\n").source("mortality", IMMORTAL)
    return book.set(segments={"rents": {"line": 34}})


def with_premiums(book, by_origin):
    rows = [f"motor,{origin},{premium}\n" for origin, premium in by_origin.items()]
    return book.source("premiums", "".join(["segment,origin,earned_premium\n", *rows]))


def walk_of(version, line=4):
    """The steps that aren't nil. The reconciliation must lead to the walk's experience."""
    steps = dict(version.table("analysis_of_change").filter(line=line).select("step", "amount").rows())
    ties = version.table("experience_reconciliation").filter(line=line)["amount"]
    messages = version.table("notices").filter(step="analysis_of_change")["message"].to_list()
    assert abs(ties[:-1].sum() - steps["experience"]) < 1e-6
    assert "can't be valued" not in "".join(messages), messages
    return {step: amount for step, amount in steps.items() if abs(amount) > 1e-6}
