"""The settings of gregas.toml, grouped by subject."""

from pydantic import Field, ValidationInfo, field_validator

from gregas.quant.mandate import CRISES, SENSITIVITIES, Mandate, Scenario
from gregas.tasks.settings.core import (
    GarchSettings,
    MarketSettings,
    PricingSettings,
    RunSettings,
    VarSettings,
)
from gregas.tasks.settings.events import EventSettings
from gregas.tasks.settings.inputs import FileSettings, LimitSettings
from gregas.tasks.settings.mandate import LiquiditySettings, RiskLimit, Stress, check_limits
from gregas.tasks.settings.operation import DownloadSettings, FlowSettings
from gregas.tasks.settings.portfolio import BookSettings
from gregas.tasks.settings.report import ReportSettings
from gregas.tasks.settings.research import EsscherSettings, PaperSettings, StudySettings
from gregas.tasks.settings.risk import BacktestSettings, ScenarioSettings
from gregas.tasks.settings.section import Section

__all__ = [
    "BacktestSettings",
    "BookSettings",
    "DownloadSettings",
    "EsscherSettings",
    "EventSettings",
    "FileSettings",
    "FlowSettings",
    "GarchSettings",
    "LimitSettings",
    "LiquiditySettings",
    "MarketSettings",
    "PaperSettings",
    "PricingSettings",
    "ReportSettings",
    "RiskLimit",
    "RunSettings",
    "ScenarioSettings",
    "Section",
    "Settings",
    "Stress",
    "StudySettings",
    "VarSettings",
]


class Settings(Section):
    """Everything that gregas.toml can set."""

    run: RunSettings = RunSettings()
    markets: MarketSettings = MarketSettings()
    events: EventSettings = EventSettings()
    pricing: PricingSettings = PricingSettings()
    garch: GarchSettings = GarchSettings()
    var: VarSettings = VarSettings()
    scenarios: ScenarioSettings = ScenarioSettings()
    backtest: BacktestSettings = BacktestSettings()
    book: BookSettings = BookSettings()
    stress: dict[str, Stress] = Field(default_factory=dict)
    liquidity: LiquiditySettings = LiquiditySettings()
    risk_limits: tuple[RiskLimit, ...] = ()
    paper: PaperSettings = PaperSettings()
    esscher: EsscherSettings = EsscherSettings()
    study: StudySettings = StudySettings()
    files: FileSettings = FileSettings()
    limits: LimitSettings = LimitSettings()
    download: DownloadSettings = DownloadSettings()
    flows: FlowSettings = FlowSettings()
    report: ReportSettings = ReportSettings()

    @field_validator("risk_limits")
    @classmethod
    def _limits_can_be_checked(
        cls, limits: tuple[RiskLimit, ...], info: ValidationInfo
    ) -> tuple[RiskLimit, ...]:
        if {"var", "book", "stress"} <= info.data.keys():  # else those have faults of their own
            names = [each.name for each in _scenarios(info.data["book"], info.data["stress"])]
            check_limits(limits, info.data["var"].confidences, names)
        return limits

    @property
    def mandate(self) -> Mandate:
        """The named scenarios, limits and rules of liquidity, as `quant` takes them."""
        limits = tuple(each.limit(self.var.confidences) for each in self.risk_limits)
        return Mandate(_scenarios(self.book, self.stress), limits, self.liquidity.rules())


def _scenarios(book: BookSettings, stress: dict[str, Stress]) -> tuple[Scenario, ...]:
    """The user's own, then the shipped ones whose names those leave free."""
    shipped = (each for each in (*CRISES * book.crises, *SENSITIVITIES) if each.name not in stress)
    return (*(each.scenario(name) for name, each in stress.items()), *shipped)
