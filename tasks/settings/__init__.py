"""The settings of gregas.toml, one module per section."""

from gregas.tasks.settings.backtest import BacktestSettings
from gregas.tasks.settings.book import BookSettings
from gregas.tasks.settings.core import (
    GarchSettings,
    MarketSettings,
    PricingSettings,
    RunSettings,
    VarSettings,
)
from gregas.tasks.settings.download import DownloadSettings
from gregas.tasks.settings.esscher import EsscherSettings
from gregas.tasks.settings.files import FileSettings
from gregas.tasks.settings.flows import FlowSettings
from gregas.tasks.settings.limits import LimitSettings
from gregas.tasks.settings.paper import PaperSettings
from gregas.tasks.settings.scenarios import ScenarioSettings
from gregas.tasks.settings.section import Section
from gregas.tasks.settings.study import StudySettings


class Settings(Section):
    """Everything that gregas.toml can set."""

    run: RunSettings = RunSettings()
    markets: MarketSettings = MarketSettings()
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
