"""The workbook's sheets and columns. Each text is a pair: English, then Portuguese."""

from typing import NamedTuple

Words = tuple[str, str]

MONEY, PRICE, COUNT = "#,##0;[Red]-#,##0", "#,##0.00##", "#,##0"
AMOUNT, DAYS = "#,##0.00;[Red]-#,##0.00", "#,##0.0"
SHARE, PERCENT = "0.00%;[Red]-0.00%", "0.0000;[Red]-0.0000"


class Column(NamedTuple):
    name: str
    english: str
    portuguese: str
    number_format: str | None = None


class Sheet(NamedTuple):
    query: str
    title: Words
    note: Words
    columns: tuple[Column, ...]
    totalled: tuple[str, ...] = ()  # the columns that get a total for each portfolio


_PORTFOLIO = Column("portfolio", "Portfolio", "Carteira")
_CONTRACT = (Column("ticker", "Ticker", "Ativo"), Column("expiry", "Expiry", "Vencimento"))
_STATUS = Column("status", "Status", "Situação")
_NET_ASSETS = Column("net_assets", "Net assets", "Patrimônio líquido", MONEY)
_SHARE = Column("share", "Of net assets", "Do patrimônio", SHARE)
_DELTA = Column("cash_delta", "Cash delta", "Delta financeiro", MONEY)
_VEGA = Column("cash_vega", "Vega, per point", "Vega, por ponto", MONEY)
_DV01 = Column("dv01", "DV01", "DV01", MONEY)
_CAUSES = (
    Column("pnl", "P&L", "Resultado", MONEY),
    Column("spot", "Spot", "Preço à vista", MONEY),
    Column("convexity", "Convexity", "Convexidade", MONEY),
    Column("volatility", "Volatility", "Volatilidade", MONEY),
    Column("time", "Time", "Tempo", MONEY),
    Column("rates", "Rates", "Juros", MONEY),
    Column("currency", "Currency", "Câmbio", MONEY),
    Column("income", "Income", "Proventos", MONEY),
    Column("basis", "Basis", "Base", MONEY),
    Column("unexplained", "Unexplained", "Não explicado", MONEY),
)

SUMMARY = Sheet(
    "summary",
    ("Summary", "Resumo"),
    (
        "Money is in each portfolio's currency. VaR is by the calibrated method.",
        "Valores na moeda de cada carteira. O VaR é o do método calibrado.",
    ),
    (
        _PORTFOLIO,
        _NET_ASSETS,
        Column("var", "VaR", "VaR", MONEY),
        Column("var_share", "VaR, of net assets", "VaR, do patrimônio", SHARE),
        Column("confidence", "Confidence", "Confiança", "0.0%"),
        Column("horizon_days", "Horizon, sessions", "Horizonte, pregões", COUNT),
        Column("expected_shortfall", "Expected shortfall", "Perda esperada", MONEY),
        Column("pnl", "P&L of the day", "Resultado do dia", MONEY),
        Column("pnl_share", "P&L, of net assets", "Resultado, do patrimônio", SHARE),
        Column("is_pnl_partial", "P&L lacks a holding", "Falta ativo no resultado"),
        Column("breached", "Limits breached", "Limites excedidos", COUNT),
        Column("unchecked", "Limits not fully checked", "Limites sem verificação plena", COUNT),
        Column("scenario", "Worst scenario", "Pior cenário"),
        Column("scenario_pnl", "P&L in that scenario", "Resultado nesse cenário", MONEY),
        _DELTA,
        Column("cash_gamma", "Gamma, per 1%", "Gama, por 1%", MONEY),
        _VEGA,
        Column("cash_theta", "Theta, per session", "Teta, por pregão", MONEY),
        _DV01,
        Column("dollar_exposure", "Dollar exposure", "Exposição ao dólar", MONEY),
        Column("risk_not_measured", "Risk not measured", "Risco não medido", MONEY),
        Column("unvalued", "Left out of every figure", "Fora de todos os números"),
        Column("caveats", "Caveats", "Ressalvas"),
    ),
)
TABLES = (
    Sheet(
        "limits",
        ("Limits", "Limites"),
        (
            "The limits under [[risk_limits]] in gregas.toml. One on a partial figure is no pass.",
            "Os limites de [[risk_limits]] no gregas.toml. Sobre número parcial, não há aprovação.",
        ),
        (
            _PORTFOLIO,
            Column("name", "Limit", "Limite"),
            _STATUS,
            Column("measure", "Measure", "Medida"),
            Column("subject", "Of", "De"),
            Column("amount", "Amount", "Valor", AMOUNT),
            Column("bound", "Bound", "Teto", AMOUNT),
            Column("unit", "Unit", "Unidade"),
            Column("utilisation", "Use", "Uso", "0%"),
            Column("headroom", "Headroom", "Folga", AMOUNT),
            Column("days_in_breach", "Days in breach", "Dias em excesso", COUNT),
            Column("left_out", "Left out", "Fora do cálculo"),
        ),
    ),
    Sheet(
        "pnl",
        ("P&L", "Resultado"),
        (
            "What the previous close's holdings gained on this day, with no trades or costs.",
            "O que as posições do fechamento anterior ganharam no dia, sem negócios nem custos.",
        ),
        (_PORTFOLIO, *_CONTRACT, *_CAUSES, _STATUS),
        totalled=tuple(each.name for each in _CAUSES),
    ),
    Sheet(
        "positions",
        ("Positions", "Posições"),
        (
            "Those that could not be valued come first. A future's value is zero.",
            "As que não puderam ser avaliadas vêm primeiro. O valor de um futuro é zero.",
        ),
        (
            _PORTFOLIO,
            *_CONTRACT,
            Column("type", "Type", "Tipo"),
            Column("quantity", "Quantity", "Quantidade", AMOUNT),
            Column("mark", "Mark", "Preço", PRICE),
            Column("mark_source", "Source", "Fonte"),
            Column("value", "Value", "Valor", MONEY),
            _SHARE._replace(name="value_share"),
            Column("var", "Part of VaR", "Parcela do VaR", MONEY),
            _DELTA,
            _VEGA,
            _DV01,
            Column("days_to_liquidate", "Days to liquidate", "Dias para liquidar", DAYS),
            Column("closing_cost", "Cost of closing", "Custo de zerar", MONEY),
            _STATUS,
        ),
        totalled=("value", "value_share", "var", "cash_delta", "cash_vega", "dv01", "closing_cost"),
    ),
    Sheet(
        "stress",
        ("Stress", "Estresse"),
        (
            "Named scenarios, then the worst past days and weeks, then grids of shocks.",
            "Cenários nomeados, os piores dias e semanas passados, e grades de choques.",
        ),
        (
            _PORTFOLIO,
            Column("scenario", "Scenario", "Cenário"),
            Column("definition", "Definition", "Definição"),
            _CAUSES[0],
            _SHARE,
            _STATUS,
        ),
    ),
    Sheet(
        "cvm_profile",
        ("CVM profile", "Perfil CVM"),
        (
            "MOD_VAR is non-parametric. PR_VARIACAO_DIARIA_COTA and CENARIO_FPR_* need B3's own "
            "scenarios, and are not given.",
            "MOD_VAR é não paramétrico. PR_VARIACAO_DIARIA_COTA e CENARIO_FPR_* dependem dos "
            "cenários da B3, e não constam.",
        ),
        (
            _PORTFOLIO,
            Column("field", "Field", "Campo"),
            Column("meaning", "Meaning", "Significado"),
            Column("percent", "% of net assets", "% do patrimônio", PERCENT),
            Column("amount", "Amount", "Valor", MONEY),
            _NET_ASSETS,
            Column("scenario", "Scenario", "Cenário"),
            _STATUS,
        ),
    ),
    Sheet(
        "restatements",
        ("Restated", "Revisões"),
        (
            "Each portfolio's latest 200. The table restatements has them all.",
            "As 200 últimas de cada carteira. A tabela restatements tem todas.",
        ),
        (
            _PORTFOLIO,
            Column("date", "Date", "Data"),
            Column("figure", "Figure", "Número"),
            Column("detail", "Detail", "Detalhe"),
            Column("old_value", "Was", "Era", AMOUNT),
            Column("new_value", "Became", "Passou a", AMOUNT),
            Column("restated_at", "Restated at, UTC", "Revisto em, UTC"),
        ),
    ),
)
INPUTS = Sheet(
    "inputs",
    ("Inputs", "Entradas"),
    (
        "The files behind the holdings and the past month. The table loads has the older ones.",
        "Os arquivos das posições e do último mês. A tabela loads tem os anteriores.",
    ),
    (
        Column("load_id", "Load", "Carga", "0"),
        Column("loaded_at", "Loaded at, UTC", "Carregado em, UTC"),
        Column("file", "File", "Arquivo"),
        Column("first_date", "From", "De"),
        Column("last_date", "To", "Até"),
        Column("rows_stored", "Rows stored", "Linhas gravadas", COUNT),
        Column("rows_quarantined", "Quarantined", "Em quarentena", COUNT),
        Column("sha256", "SHA-256", "SHA-256"),
    ),
)
SETTINGS = Sheet(
    "settings",
    ("Settings", "Configuração"),
    (
        "The versions and settings when this workbook was written.",
        "As versões e a configuração quando esta planilha foi gravada.",
    ),
    (Column("name", "Name", "Nome"), Column("value", "Value", "Valor")),
)

CVM_FIELDS: dict[str, Words] = {
    "PR_VAR_CARTEIRA": ("VaR at 95% over 21 sessions", "VaR de 95% em 21 pregões"),
    "PR_VARIACAO_DIARIA_COTA_ESTRESSE": ("The worst named scenario", "O pior cenário nomeado"),
    "PR_VARIACAO_DIARIA_PL_TAXA_ANUAL": ("Nominal rates fall 1 point", "O juro pré cai 1 ponto"),
    "PR_VARIACAO_DIARIA_PL_TAXA_CAMBIO": ("The dollar falls 1%", "O dólar cai 1%"),
    "PR_VARIACAO_DIARIA_PL_IBOVESPA": ("The Ibovespa falls 1%", "O Ibovespa cai 1%"),
}
