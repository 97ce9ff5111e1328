"""Keeps each module that has moved importable under the path that an earlier release gave it."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# The released path of a module within the package, and its path today.
MOVED = {
    "flows.code_hash": "flows.engine.code_hash",
    "flows.earlier": "flows.engine.earlier",
    "flows.graph": "flows.engine.graph",
    "flows.ingredients": "flows.engine.ingredients",
    "flows.plan": "flows.engine.plan",
    "flows.runner": "flows.engine.runner",
    "flows.source_files": "flows.engine.source_files",
    "flows.stored_tables": "flows.engine.stored_tables",
    "readers.corrections": "readers.tabular.corrections",
    "readers.csv_file": "readers.tabular.csv_file",
    "readers.csv_records": "readers.tabular.csv_records",
    "readers.extract": "readers.tabular.extract",
    "readers.formats": "readers.tabular.formats",
    "readers.grid": "readers.tabular.grid",
    "readers.iso_dates": "readers.tabular.dates",
    "readers.labels": "readers.tabular.labels",
    "readers.layout": "readers.tabular.layout",
    "readers.limits": "readers.tabular.limits",
    "readers.plain_block": "readers.tabular.row_typing",
    "readers.read_file": "readers.tabular.read_file",
    "readers.row_typing": "readers.tabular.row_typing",
    "readers.spelling": "readers.tabular.spelling",
    "readers.text_lines": "readers.tabular.text_lines",
    "readers.totals": "readers.tabular.totals",
    "readers.triangle_files": "readers.triangles.long",
    "readers.workbook": "readers.tabular.workbook",
    "tasks._account": "tasks.intake.row_reconciliation",
    "tasks._book": "tasks.provisions.scr_inputs",
    "tasks._frames": "tasks.shared.frames",
    "tasks._intake": "tasks.intake.control_totals",
    "tasks._lines": "tasks.shared.lines_of_business",
    "tasks._loadings": "tasks.shared.loadings",
    "tasks._market": "tasks.shared.market",
    "tasks._repeats": "tasks.intake.repeated_rows",
    "tasks._scope": "tasks.intake.segment_matching",
    "tasks.analysis_of_change": "tasks.movement.analysis_of_change",
    "tasks.annuitants": "tasks.intake.annuitants",
    "tasks.annuities": "tasks.claims_flows.annuities",
    "tasks.backtest": "tasks.reserve_risk.backtest",
    "tasks.best_estimate": "tasks.reserving.best_estimate",
    "tasks.bridge": "tasks.movement.bridge",
    "tasks.capital.comparison": "tasks.capital.older_models",
    "tasks.capital.history": "tasks.capital.yearly_amounts",
    "tasks.capital_models": "tasks.capital.capital_models",
    "tasks.cash_flow_pattern": "tasks.claims_flows.cash_flow_pattern",
    "tasks.ceded_claims": "tasks.reinsurance.ceded_claims",
    "tasks.claim_queries": "tasks.intake.claim_queries",
    "tasks.claims": "tasks.intake.claims",
    "tasks.counterparty_adjustment": "tasks.reinsurance.counterparty_adjustment",
    "tasks.curve": "tasks.curves.curve",
    "tasks.discounting": "tasks.claims_flows.discounting",
    "tasks.history.sources": "tasks.history.triangle_files",
    "tasks.history.sums": "tasks.history.claim_sums",
    "tasks.history.triangle": "tasks.history.segment_triangles",
    "tasks.movement.valuation": "tasks.movement.valued_flows",
    "tasks.own_scr": "tasks.capital.own_scr",
    "tasks.policies": "tasks.intake.policies",
    "tasks.policy_terms": "tasks.premium.policy_terms",
    "tasks.premium.flows": "tasks.premium.cash_flows",
    "tasks.premium_provision": "tasks.premium.premium_provision",
    "tasks.premium_risk": "tasks.capital.premium_risk",
    "tasks.premiums": "tasks.history.premiums",
    "tasks.price_index": "tasks.history.price_index",
    "tasks.qrt": "tasks.templates.qrt",
    "tasks.recoverables": "tasks.reinsurance.recoverables",
    "tasks.reinsurance.exposure": "tasks.reinsurance.covered_segment",
    "tasks.reinsurance.remarks": "tasks.reinsurance.notices",
    "tasks.reserving.basis": "tasks.reserving.projection",
    "tasks.reserving.evidence": "tasks.reserving.result_rows",
    "tasks.reserving.gathering": "tasks.reserving.load_experience",
    "tasks.reserving.payment": "tasks.reserving.payment_patterns",
    "tasks.reserving.remarks": "tasks.reserving.notices",
    "tasks.risk": "tasks.reserve_risk",
    "tasks.risk.segment": "tasks.reserve_risk.by_segment",
    "tasks.risk_margin": "tasks.provisions.risk_margin",
    "tasks.scr_projection": "tasks.provisions.scr_projection",
    "tasks.sensitivities": "tasks.movement.sensitivities",
    "tasks.single_claims": "tasks.reinsurance.single_claims",
    "tasks.technical_provisions": "tasks.provisions.technical_provisions",
    "tasks.templates.triangles": "tasks.templates.s19_triangles",
    "tasks.triangles": "tasks.history.triangles",
    "tasks.uncertainty": "tasks.reserve_risk.uncertainty",
    "tasks.usp": "tasks.capital.usp",
}


class MovedModules:
    """A finder and loader for Python's import system. The old path gives the very module of the new path."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        package, _, old_path = name.partition(".")
        if package != __package__ or old_path not in MOVED:
            return None
        return ModuleSpec(name, self, loader_state=f"{package}.{MOVED[old_path]}")  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python makes an empty module, which `exec_module` then replaces."""

    def exec_module(self, placeholder: ModuleType) -> None:
        assert placeholder.__spec__ is not None
        sys.modules[placeholder.__name__] = import_module(placeholder.__spec__.loader_state)


def keep_old_paths() -> None:
    # First in line, so that a file which an older installation left behind is never taken for the module.
    sys.meta_path.insert(0, MovedModules())
