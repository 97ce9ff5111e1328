"""The keys for those who review and sign a valuation. None of them changes a figure."""

from typing import Self

from pydantic import Field, field_validator, model_validator

from ..errors import suggestion
from .keys import Cell, Flag, Keys, Text
from .notice_codes import notice_kinds


class Accepted(Keys):
    """A notice that you have looked into and accept.

    It stays in the table `notices` and in the report, with your reason, and a run no longer prints it.
    """

    code: Text = Field(description="The code of the notice, such as `no_tail`, which a run prints after its text.")
    segment: Cell | None = Field(
        default=None,
        description="The segment whose notices of that code are accepted; by default all the notices of that code are.",
    )
    reason: Text = Field(description="Why the figures can be signed in spite of the notice.")

    @field_validator("code")
    @classmethod
    def _of_a_notice(cls, code: str) -> str:
        if code not in notice_kinds():
            raise ValueError(
                f'no notice has the code "{code}".{suggestion(code, notice_kinds())} `bestimate show notices` gives '
                "each notice's code."
            )
        return code


class Governance(Keys):
    """What must hold before `sign-off` accepts a version that has these settings."""

    require_other_signer: Flag = Field(
        default=False,
        description="Whether the name of the signer must differ from that of the user who ran the version; neither "
        "name is authenticated.",
    )
    require_reasons: Flag = Field(
        default=False, description="Whether every decision in the result table `judgements` must have a reason."
    )
    require_accepted_notices: Flag = Field(
        default=False,
        description="Whether every warning and caution must be in `[[accepted]]`, unless its amount is below "
        "`valuation.materiality`.",
    )

    @model_validator(mode="after")
    def _states_something(self) -> Self:
        if not self.model_fields_set:
            raise ValueError(
                f"the table is empty, so it requires nothing. Set any of {', '.join(type(self).model_fields)}."
            )
        return self
