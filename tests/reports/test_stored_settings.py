"""The reports' types for the settings are written by hand, so a test holds their keys to the settings themselves."""

import pytest

from bestimate.params.load import validate
from bestimate.reports import stored_settings

DOCUMENT = {
    "valuation": {"date": "2025-12-31", "currency": "EUR"},
    "curve": {"flat": 0.0},
    "sources": {"claims": "claims.csv"},
    "segments": {"motor": {"line": 4}},
    "counterparties": {"re": {"credit_quality_step": 1}},
    "treaties": [{"type": "quota_share", "share": 0.5, "counterparties": {"re": 1.0}}],
    "adjustments": [{"segment": "motor", "provision": "claims", "amount": 10, "date": "2025-12-31", "reason": "Hail"}],
    "backtest": {"years": 1},
}


@pytest.mark.parametrize(
    ("described_by", "path"),
    [
        (stored_settings.StoredSettings, []),
        (stored_settings.ValuationSettings, ["valuation"]),
        (stored_settings.CurveSettings, ["curve"]),
        (stored_settings.SegmentSettings, ["segments", "motor"]),
        (stored_settings.TreatySettings, ["treaties", 0]),
        (stored_settings.AdjustmentSettings, ["adjustments", 0]),
        (stored_settings.DefaultAdjustmentSettings, ["default_adjustment"]),
        (stored_settings.RiskMarginSettings, ["risk_margin"]),
        (stored_settings.BacktestSettings, ["backtest"]),
    ],
)
def test_the_settings_have_every_key_that_the_reports_read(described_by, path):
    section = validate(DOCUMENT).model_dump(mode="json")
    for key in path:
        section = section[key]
    assert described_by.__required_keys__ <= section.keys()
