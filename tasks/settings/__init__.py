"""The settings of gregas.toml, grouped by subject."""

from gregas.tasks.settings.core import (
    GarchSettings,
    MarketSettings,
    PricingSettings,
    RunSettings,
    VarSettings,
)
from gregas.tasks.settings.events import EventSettings
from gregas.tasks.settings.inputs import FileSettings, LimitSettings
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
    "MarketSettings",
    "PaperSettings",
    "PricingSettings",
    "ReportSettings",
    "RunSettings",
    "ScenarioSettings",
    "Section",
    "Settings",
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
    paper: PaperSettings = PaperSettings()
    esscher: EsscherSettings = EsscherSettings()
    study: StudySettings = StudySettings()
    files: FileSettings = FileSettings()
    limits: LimitSettings = LimitSettings()
    download: DownloadSettings = DownloadSettings()
    flows: FlowSettings = FlowSettings()
    report: ReportSettings = ReportSettings()
