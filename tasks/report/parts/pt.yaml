# The report in Brazilian Portuguese. Model-translated. language.py reads it.
tag: pt-BR
separators: ".,"
date: "%d/%m/%Y"
months: jan fev mar abr mai jun jul ago set out nov dez
weekdays: segunda-feira terça-feira quarta-feira quinta-feira sexta-feira sábado domingo

# What wording.plural counts: one, and many.
nouns:
  month: [mês, meses]
  option return: [retorno de opção, retornos de opções]
  portfolio: [carteira, carteiras]
  refused file: [arquivo recusado, arquivos recusados]
  row: [linha, linhas]
  session: [pregão, pregões]
  straddle: [straddle, straddles]
  underlying: [ativo, ativos]
  year: [ano, anos]

# Statuses and other stored words.
codes:
  # Positions and quotes
  call: call
  put: put
  share: ação
  future: futuro
  cash: caixa
  american: americana
  european: europeia
  long: comprada
  short: vendida
  ok: ok
  unknown: desconhecida
  thin: poucos dados
  thin_quote: baixa
  stale_quote: defasada
  stale: dados desatualizados
  failed: falha
  not_traded: sem negócios
  eligible: elegível
  too_few_trades: poucos negócios
  mid_price: preço médio das ofertas
  expired: vencimento atingido
  no_price: sem preço
  no_spot: sem preço à vista
  spot: preço à vista
  convexity: convexidade
  volatility: volatilidade
  time: tempo
  rates: juros
  currency: câmbio
  income: proventos
  basis: base
  bond_price: preço do título
  unexplained: não explicado
  no_rate: sem taxa de juros
  no_dividend_yield: sem taxa de dividendos
  implausible_strike: preço de exercício implausível
  below_intrinsic: abaixo do valor intrínseco
  above_maximum: acima do máximo
  # Surfaces and marks
  surface: superfície
  no_surface: sem superfície
  thin_surface: poucas cotações
  interpolated: interpolada
  extrapolated: extrapolada
  carried: de dias anteriores
  garch: GARCH
  historical: histórica
  assumed: suposta
  no_volatility: sem volatilidade
  exercise_value: valor de exercício
  expiring: vence no dia
  close: fechamento
  mid: média das ofertas
  settlement: ajuste
  expiry: vencimento
  curve: curva
  last_close: último fechamento
  last_implied_vol: superfície anterior
  garch_vol: volatilidade GARCH
  cash_and_carry: custo de carrego
  smile: sorriso
  smile_other_expiry: sorriso de outro vencimento
  # Caveats of a portfolio
  partial: parcial
  not_yet_quoted: ainda sem cotação
  already_expired: já vencido
  no_multiplier: sem multiplicador
  no_vol: sem volatilidade
  no_garch_vol: sem volatilidade GARCH
  too_few_scenarios: poucos cenários
  possible_split: possível desdobramento
  reused_ticker: código reutilizado
  stale_spot: preço à vista defasado
  unsupported: sem suporte
  no_price: sem preço
  risk_not_measured: risco não medido
  carried_price: preço carregado pela curva
  price_changes_imputed: variações de preço imputadas
  no_scenarios: sem cenários
  no_vol_changes: sem variações de volatilidade
  borrowed_from_index: histórico tomado do índice
  vol_changes_imputed: variações de volatilidade imputadas
  rate_changes_imputed: variações de juros imputadas
  short_calibration: calibração curta
  stale_vol: volatilidade defasada
  garch_replaced: GARCH substituído
  proxied: segue uma proxy
  premium_imputed: prêmio do futuro imputado
  on_basket: opção sobre cesta
  known_event: evento conhecido
  unpriced_event: evento sem preço
  priced_jump: salto sem data
  carried_surface: superfície de dias anteriores
  outside_quote: fora das ofertas
  delivery_due: entrega próxima
  delivered: entregue por exercício
  unpriced: sem precificação
  day: dia
  week: semana
  # Models
  not_computed: não calculados
  short_history: histórico curto
  constant_prices: preços constantes
  not_converged: sem convergência
  unsound: parâmetros inválidos
  returns_above_rate: retornos acima dos juros
  returns_below_rate: retornos abaixo dos juros
  unresolved: sem solução numérica
  # Backtests and the study of returns
  red: vermelho
  yellow: amarelo
  green: verde
  too_many: exceções demais
  too_few: conservador
  inconclusive: inconclusivo
  traded_outcomes: só as negociadas
  all_outcomes: negociadas e marcadas
  calm_regime: regime calmo
  normal_regime: regime normal
  turbulent_regime: regime turbulento
  unknown_regime: regime desconhecido
  supported: confirmada
  rejected: rejeitada
  above_zero: acima de zero
  below_zero: abaixo de zero
  within_margin: dentro da margem
  includes_zero: inclui o zero
  wider_than_margin: mais largo que a margem
  too_few_weeks: poucas semanas
  no_variation: sem variação
  # Files
  kept_out: excluídas
  stored_with_a_warning: gravadas, com aviso

# quant.portfolio.caveats.MEANINGS
caveats:
  partial: Algumas posições não puderam ser avaliadas. Os números cobrem só as demais.
  not_yet_quoted: Não se conhecem preço, cotação nem termos desta posição até esta data.
  already_expired: O contrato venceu, e não se conhecem os seus termos ou a sua liquidação.
  no_multiplier: "O tamanho de um futuro é desconhecido: inclua-o em `multipliers`, sob `[book]`."
  no_spot: Um ativo está sem fechamento há mais de 20 pregões.
  no_rate: Não há curva de juros para esta data.
  no_vol: Um ativo não tem volatilidade, nem implícita nem GARCH.
  no_garch_vol: Um ativo não tem volatilidade GARCH, que este método exige.
  too_few_scenarios: Há poucos pregões passados para este método e este nível de confiança.
  possible_split: Um preço saltou como num desdobramento que não está registrado, ou que foi registrado com erro.
  reused_ticker: O código de uma linha sem data já designou vários contratos.
  stale_spot: O preço de um pregão anterior substitui o do dia.
  unsupported: Não há suporte a opções sobre futuros ou sobre taxas.
  no_price: Um título ou um futuro não tem preço recente, ou lhe falta o dólar ou o índice do IPCA.
  risk_not_measured: Uma posição sem proxy entra no patrimônio líquido, mas em nenhuma medida de risco.
  carried_price: Um título ou um futuro não tem preço do dia, e é carregado pela curva.
  price_changes_imputed: Mais de um décimo dos movimentos do dólar ou de um futuro é preenchido.
  no_scenarios: Com poucos pregões passados, o número é uma reavaliação completa com caudas pesadas.
  no_vol_changes: Poucos movimentos de uma superfície são conhecidos, e supõem-se movimentos típicos.
  borrowed_from_index: Uma ação com pouco histórico toma do índice parte dos seus movimentos.
  vol_changes_imputed: Mais de um décimo dos movimentos passados de uma superfície vem de outros dias.
  rate_changes_imputed: Mais de um décimo dos movimentos passados da curva é preenchido ou suposto.
  stale_vol: Uma volatilidade GARCH de um pregão anterior substitui a do dia.
  garch_replaced: Uma volatilidade GARCH falta ou é implausível, e uma filtrada a substitui.
  proxied: Um ativo com pouco histórico toma de sua proxy os movimentos que lhe faltam.
  premium_imputed: Um futuro tem poucos ajustes passados, e os movimentos de seu prêmio são preenchidos.
  short_calibration: Menos da metade da janela de cenários tem dados.
  on_basket: Um evento corporativo passou esta opção para uma cesta de ações, que não tem preço.
  known_event: O número inclui o salto que as opções precificam para um evento no horizonte.
  unpriced_event: Um evento no horizonte fica de fora, pois nenhuma opção mede o seu salto.
  priced_jump: As opções precificam um salto que o número não inclui. Informe a data em known_events.
  carried_surface: O ativo de uma opção não teve cotação de opção utilizável no dia.
  outside_quote: A marcação de uma opção está fora das suas próprias ofertas de fechamento, que são estreitas.
  delivery_due: Uma opção está dentro do dinheiro e entrega ações em até cinco dias úteis.
  delivered: Há ações ou caixa vindos de um exercício, que as posições não listam.
  expired: O contrato foi liquidado neste fechamento.

# The stored reasons of checks, as regular expressions. A column keeps its name.
findings:
  a value is missing or could not be read: falta um valor, ou ele não pôde ser lido
  '(\w+ ''.*'') is not a number': '`\1` não é um número'
  '(\w+(?: ''.*'')?) is not a date': '`\1` não é uma data'
  '(\w+(?: ''.*'')?) is not a (?:code|name)': '`\1` não é um código nem um nome'
  '(\w+ ''.*'') is not (\w+) or (\w+)': '`\1` não é `\2` nem `\3`'
  '(\w+) has no value': '`\1` está em branco'
  '(\w+(?: ''.*'')?) is not a whole number': '`\1` não é um número inteiro'
  '(\w+) is missing': 'falta `\1`'
  '(\w+) is not a positive number': '`\1` não é um número positivo'
  '(\w+) is not a number': '`\1` não é um número'
  '(\w+) VaR is negative': 'o VaR `\1` tem valor negativo'
  'VaR is negative': 'o VaR tem valor negativo'
  '(\w+) is negative': '`\1` tem valor negativo'
  '(\w+) is not (\w+) or (\w+)': '`\1` não é `\2` nem `\3`'
  '(\w+) is outside (\d+) to (\d+)': '`\1` está fora de \2 a \3'
  'the file has differing rows for one (\([\w, ]+\)|\w+)': 'o arquivo tem linhas diferentes para um mesmo `\1`'
  'date is before (\d+) or in the future': 'a data é anterior a \1 ou está no futuro'
  the exchange was closed on date: a bolsa estava fechada na data
  expiry is before date: o vencimento é anterior à data
  there is no close, bid or ask: não há fechamento nem ofertas
  'strike is over (\d+) times off the index''s other strikes that month': 'o preço de exercício difere mais de \1 vezes dos outros do índice no mês'
  'the ticker does not tell its underlying and expiry: add those columns': 'o código não indica ativo e vencimento: inclua essas colunas'
  'settlement is no plausible DDI or DAP price \(a PU, near 100,000 at expiry\)': o ajuste não é um preço plausível de DDI ou DAP (um PU, perto de 100.000 no vencimento)
  'settlement is no plausible DOL price \(reais per 1,000 dollars\)': o ajuste não é um preço plausível de DOL (reais por 1.000 dólares)
  PTAX is no plausible price of one dollar: a PTAX não é um preço plausível de um dólar
  ticker is not LTN, NTN-F, NTN-B or LFT: o título não é LTN, NTN-F, NTN-B nem LFT
  rate is outside -25% to 60%: a taxa está fora de −25% a 60%
  'an LFT''s rate is its spread over the Selic: write 0\.001 for 0\.10%': 'a taxa de uma LFT é o seu ágio ou deságio sobre a Selic: escreva `0.001` para 0,10%'
  the LTN's price does not agree with its rate: o preço da LTN não confere com a sua taxa
  'only DI1, IND and WIN tickers tell their underlying and expiry: add those columns': 'só os códigos de DI1, IND e WIN indicam ativo e vencimento: inclua essas colunas'
  'settlement is no plausible DI1 price \(a PU, at most 100,000\)': o ajuste não é um preço plausível de DI1 (um PU, de no máximo 100.000)
  'rate is outside -5% to 100%: write 0\.1365 for 13\.65%': 'a taxa está fora de −5% a 100%: escreva `0.1365` para 13,65%'
  rate is outside -5% to 100%: a taxa está fora de −5% a 100%
  'a ticker continues only one history: of a merger, name the surviving share': 'um código continua um único histórico: numa fusão, indique a ação que permanece'
  the new ticker is the old one: o código novo é igual ao antigo
  '(\w+) VaR falls as confidence rises': 'o VaR `\1` cai quando a confiança sobe'
  VaR falls as confidence rises: o VaR cai quando a confiança sobe
  expected shortfall is below VaR: a perda esperada é menor que o VaR
  mark is below the option's discounted intrinsic value: a marcação é menor que o valor intrínseco descontado
  'mark is above the value of the underlying \(call\) or of the strike \(put\)': a marcação supera o valor do ativo (call) ou do preço de exercício (put)
  the day's rows are not as many as its quotes: o número de linhas do dia difere do de cotações
  'the day has under (\d+%) of the rows of recent days': 'o dia tem menos de \1 das linhas dos dias recentes'

texts:
  # blocks.py
  The first {shown} of {count} rows.: As primeiras {shown} de {count} linhas.
  # caveats.py
  '{count} of {total} marked to model': '{count} de {total} marcadas a modelo'
  over {sessions}: em {sessions}
  last VaR on {date}: último VaR em {date}
  the last session's VaR and P&L are partial: o VaR e o resultado do último pregão são parciais
  the last session's P&L leaves some holdings out:
    o resultado do último pregão deixa de fora algumas posições
  the last session's P&L may hide a split:
    o resultado do último pregão pode ocultar um desdobramento
  the hypothetical backtest lacks prices or quotes on {days}:
    faltam preços ou cotações ao backtest hipotético em {days}
  'The figures of {name} are partial. Not valued, and left out: {holdings}.':
    'Os números de {name} são parciais. Sem avaliação, ficaram de fora: {holdings}.'
  '{name} has no figures. Not valued: {holdings}.':
    '{name} não tem números. Sem avaliação: {holdings}.'
  Ticker: Código
  Expiry: Vencimento
  Quantity: Quantidade
  Why: Motivo
  '{name}: holdings left out of every figure': '{name}: posições fora de todos os números'
  # chain.py
  Option chains: Grades de opções
  The mark is the value on the fitted surface. Gamma is the change of delta for a 1% rise of the underlying, vega the change of price per volatility point, and theta per session. Liquidity is thin with few trades, and stale where the last trade lies outside the bid and ask.:
    A marcação é o valor na superfície ajustada. Gama é a variação do delta para uma alta de 1% do ativo; vega, a variação do preço por ponto de volatilidade; e teta, por pregão. A liquidez é baixa com poucos negócios, e o preço é defasado quando o último negócio fica fora das ofertas de compra e venda.
  'The quotes of {date} are loaded but not computed: run `gregas run`.':
    'As cotações de {date} foram carregadas, mas não calculadas: execute `gregas run`.'
  No quotes on {date}.: Sem cotações em {date}.
  No quotes on {date}. The last are of {last}.: Sem cotações em {date}. As últimas são de {last}.
  Business days: Dias úteis
  Series quoted: Séries cotadas
  Traded: Negociadas
  With a VaR: Com VaR
  Trades: Negócios
  At-the-money volatility: Volatilidade no dinheiro
  Rate: Taxa
  Curve: Curva
  '{name}, expiries on {date}': '{name}, vencimentos em {date}'
  ': the {shown} most traded of {count}': ': os {shown} mais negociados de {count}'
  Type: Tipo
  Style: Estilo
  Strike: Exercício
  Bid: Compra
  Ask: Venda
  Price: Preço
  Mark: Marcação
  Contracts: Contratos
  Liquidity: Liquidez
  Volatility: Volatilidade
  Delta: Delta
  Gamma: Gama
  Vega: Vega
  Theta: Teta
  Caveats: Ressalvas
  'The calls and the puts nearest the money: {shown} of {count} series.':
    'As calls e as puts mais próximas do dinheiro: {shown} de {count} séries.'
  'Not in the data: {names}.': 'Não constam dos dados: {names}.'
  The Greeks are those of the mark.: As gregas são as da marcação.
  There are no marks, so the Greeks are those of each option's own price.:
    Não há marcações; as gregas são as do preço de cada opção.
  American puts are priced as European ones.: Puts americanas são precificadas como europeias.
  no spot price: sem preço à vista
  spot {price} {unit}: à vista {price} {unit}
  '{name}, expiry {expiry}': '{name}, vencimento {expiry}'
  # charts.py
  Calls: Calls
  Puts: Puts
  '{unit}, millions': '{unit}, milhões'
  '{unit}, thousands': '{unit}, milhares'
  'Exceptions: {count}': 'Exceções: {count}'
  # curve.py
  Interest rates: Taxas de juros
  Annual rates, on 252 business days on B3 and on actual/365 in the US. Between vertices the forward rate is flat.:
    Taxas anuais, em 252 dias úteis na B3 e em dias corridos/365 nos EUA. Entre vértices, a taxa a termo é constante.
  No interest rates are loaded for the year to {date}.:
    Não há taxas de juros carregadas nos doze meses até {date}.
  The latest {curve} rates are those of {date}; each chain names its own.:
    As últimas taxas {curve} são de {date}; cada grade indica a sua.
  '{name}: {value} on {date}': '{name}: {value} em {date}'
  Rate, % a year: Taxa, % ao ano
  No term structure is loaded, so this rate serves for every expiry.:
    Não há estrutura a termo carregada; esta taxa vale para todos os vencimentos.
  '{market} short rate': Taxa de curto prazo, {market}
  Term, years: Prazo, anos
  The {curve} curve: A curva {curve}
  Term: Prazo
  Change, bp: Variação, p.b.
  Rates at fixed terms: Taxas em prazos fixos
  # esscher.py
  Esscher: Esscher
  Black-Scholes at historical volatility: Black-Scholes com volatilidade histórica
  Esscher prices: Preços de Esscher
  Esscher prices come from the underlying's own past returns, tilted by a parameter theta until they earn the interest rate. Implied theta is the tilt that gives the market's price. The charts show the liquid options of the most traded expiry, with deltas from 0.05 to 0.95.:
    Os preços de Esscher vêm dos retornos passados do próprio ativo, reponderados por um parâmetro teta até renderem a taxa de juros. O teta implícito é o que reproduz o preço de mercado. Os gráficos mostram as opções líquidas do vencimento mais negociado, com deltas de 0,05 a 0,95.
  No option of {expiry} near the money has an implied volatility.:
    Nenhuma opção de {expiry} próxima do dinheiro tem volatilidade implícita.
  Few options of this expiry are liquid, so thinly traded ones are drawn too.:
    Poucas opções deste vencimento são líquidas; por isso, as pouco negociadas também aparecem.
  'No Esscher prices: {why}.': 'Sem preços de Esscher: {why}.'
  Densities are drawn through nine quantiles, from 1% to 99%. The dotted line is the spot.:
    As densidades passam por nove quantis, de 1% a 99%. A linha pontilhada é o preço à vista.
  '{where}: the smile, and the density of the price at expiry':
    '{where}: o sorriso e a densidade do preço no vencimento'
  'Pale bars run from bid to ask: a mark on its bar is an Esscher price inside the spread.':
    'As barras claras vão da oferta de compra à de venda: um ponto sobre a sua barra é um preço de Esscher entre as ofertas.'
  '{where}: implied theta, and Esscher against the market':
    '{where}: teta implícito e Esscher contra o mercado'
  Implied volatility, % a year: Volatilidade implícita, % ao ano
  Strike, {unit}: Preço de exercício, {unit}
  Risk-neutral: Neutra ao risco
  Historical: Histórica
  Probability per 1% of spot: Probabilidade por 1% do preço
  Price at expiry, {unit}: Preço no vencimento, {unit}
  No theta reproduces these prices.: Nenhum teta reproduz estes preços.
  Risk-neutral theta: Teta neutro ao risco
  Theta, per unit of log return: Teta, por unidade de log-retorno
  Esscher less market, {unit}: Esscher menos mercado, {unit}
  No option has both a bid and an ask, so there is no spread to compare with.:
    Nenhuma opção tem ofertas de compra e de venda com que comparar.
  Model: Modelo
  Options: Opções
  Below the bid: Abaixo da compra
  Inside the spread: Entre as ofertas
  Above the ask: Acima da venda
  Model prices against bid and ask, all expiries on {date}:
    Modelos contra as ofertas, todos os vencimentos em {date}
  Caleiro's table has not been computed.: A tabela de Caleiro não foi calculada.
  Spot / strike: À vista / exercício
  'Caleiro''s table: Esscher over Black-Scholes, {date}':
    'Tabela de Caleiro: Esscher sobre Black-Scholes, {date}'
  The difference in a call's price, with both models on the same past returns.:
    A diferença no preço de uma call, com os dois modelos sobre os mesmos retornos passados.
  # drivers.py, and the first screen
  ✖ Breached: ✖ Excedido
  ▲ Not checked: ▲ Sem verificação
  ▲ Partial: ▲ Parcial
  ▲ Close: ▲ Próximo do teto
  ● Within: ● Enquadrado
  Limit: Limite
  Use: Uso
  Amount: Valor
  Bound: Teto
  Headroom: Folga
  Days in breach: Dias em excesso
  Limits: Limites
  '{name}: largest parts of the VaR, {unit}': '{name}: maiores parcelas do VaR, {unit}'
  No P&L was gained on {date}.: Não há resultado apurado em {date}.
  '{name}: the day''s P&L by cause, {unit}': '{name}: resultado do dia por causa, {unit}'
  Cause: Causa
  Mostly from: Sobretudo de
  No named scenario could be computed.: Nenhum cenário nomeado pôde ser calculado.
  A partial scenario leaves some holdings or moves out, so the loss may differ.:
    Um cenário parcial deixa de fora posições ou movimentos, e a perda pode ser outra.
  the worst past day and week leave some holdings or moves out:
    o pior dia e a pior semana deixam de fora posições ou movimentos
  Scenario: Cenário
  Of net assets: Do patrimônio
  '{name}: the worst scenarios, {unit}': '{name}: os piores cenários, {unit}'
  '{share} of net assets': '{share} do patrimônio'
  None set: Nenhum definido
  Set them in the settings: Defina-os nas configurações
  '{share} used': '{share} de uso'
  ✖ {count} breached: '✖ Excedidos: {count}'
  ▲ {count} not fully checked: '▲ Sem verificação plena: {count}'
  P&L of the day: Resultado do dia
  ✖ {part} of {total} beyond the VaR: ✖ {part} de {total} além do VaR
  '{names}: {share} of the VaR': '{names}: {share} do VaR'
  Caveat: Ressalva
  Holdings: Posições
  Meaning: Significado
  '{name}: caveats of the VaR': '{name}: ressalvas do VaR'
  '{ticker} on {date}': '{ticker} em {date}'
  Jumps like an unrecorded split, such as {examples}: Saltos que parecem desdobramento não registrado, como {examples}
  Events of unknown size, such as {examples}: Eventos de tamanho desconhecido, como {examples}
  'Events that the strikes show on another day: {examples}': 'Eventos que os preços de exercício mostram em outro dia: {examples}'
  'Tickers that seem to continue another: {examples}': 'Códigos que parecem continuar outro: {examples}'
  '`gregas explore` shows any underlying in detail, and so does `gregas report --underlying`.': '`gregas explore` mostra qualquer ativo em detalhe, assim como `gregas report --underlying`.'
  Only the first 20 rows are printed.: Só as 20 primeiras linhas são impressas.
  # exposures.py
  Worst past day: Pior dia do histórico
  Worst past week: Pior semana do histórico
  Sensitivities: Sensibilidades
  Outside the VaR: Fora do VaR
  P&L: Resultado
  P&L less the CDI: Resultado menos o CDI
  Date: Data
  Ending: Término
  Portfolio: Carteira
  Unit: Moeda
  DV01: DV01
  Quote noise: Ruído das cotações
  Cost of closing: Custo de zeragem
  Delta is the equivalent holding of the underlyings. The gain is per volatility point for vega, per session for theta, and per basis point that rates rise for DV01. Quote noise is one standard deviation of the value at last trades, and closing costs half the typical spreads.:
    Delta é a posição equivalente nos ativos. O ganho é por ponto de volatilidade no vega, por pregão no teta e por ponto-base de alta dos juros no DV01. O ruído das cotações é um desvio-padrão do valor pelos últimos negócios, e zerar custa metade da diferença típica entre as ofertas.
  Stress puts today's holding through the moves of those dates.:
    O estresse submete a posição de hoje aos movimentos daquelas datas.
  Stress, sensitivities and costs: Estresse, sensibilidades e custos
  Exercise would bring: O exercício traria
  Underlying: Ativo
  Spot: À vista
  Shares: Ações
  Cash: Caixa
  '▲ Coming deliveries: options in the money within five business days of expiry':
    '▲ Entregas próximas: opções dentro do dinheiro a até cinco dias úteis do vencimento'
  No stress by history is stored for this date. A run keeps it for a portfolio's latest date, and `gregas risk --date` gives any other.:
    Não há estresse histórico guardado para esta data. Ele é mantido para a última data de cada carteira, e `gregas risk --date` dá o de qualquer outra.
  Span: Período
  From: De
  To: Até
  Index: Índice
  '{name}: P&L under the worst past days and weeks, {unit}':
    '{name}: resultado nos piores dias e semanas do histórico, {unit}'
  'No stress test: none was computed, or no position can be priced.':
    'Sem teste de estresse: não foi calculado, ou nenhuma posição pode ser precificada.'
  points: pontos
  Move of every underlying: Variação de todos os ativos
  '{name}: P&L of an instant shock, {unit}': '{name}: resultado de um choque instantâneo, {unit}'
  Total: Total
  '{name}: DV01 by vertex, {unit}': '{name}: DV01 por vértice, {unit}'
  The gain if that rate rises by one basis point.: O ganho se essa taxa subir um ponto-base.
  bp: p.b.
  Shock: Choque
  Parallel: Paralelo
  Slope: Inclinação
  '{name}: P&L of a shock to rates, {unit}': '{name}: resultado de um choque nos juros, {unit}'
  A slope shock turns the curve about one year, and is whole from five years.:
    O choque de inclinação gira a curva em torno de um ano e é integral a partir de cinco anos.
  unchanged: inalterada
  # freshness.py
  Option quotes: Cotações de opções
  Prices: Preços
  Rates: Taxas
  '{market} {input}': '{input} ({market})'
  not loaded: sem dados
  '{sessions} behind': atraso de {sessions}
  Input: Entrada
  Last date: Última data
  State: Situação
  Inputs up to {date}: Dados de entrada até {date}
  ● up to date: ● em dia
  An earlier version of gregas computed these results. Its portfolio VaR has since been corrected, and it had no surfaces, DV01 or stress by history. `gregas run --offline` brings them up to date.:
    Uma versão anterior do gregas calculou estes resultados. O VaR de carteiras foi corrigido desde então, e ela não tinha superfícies, DV01 nem estresse histórico. `gregas run --offline` os atualiza.
  The warehouse goes beyond {date}. Later outcomes are left out, except from the backtests and other figures marked as covering the whole history.:
    A base vai além de {date}. Resultados posteriores ficam de fora, exceto dos backtests e de outros números indicados como de todo o histórico.
  When this was written, its figures were {age} old.:
    Na emissão deste relatório, seus números tinham {age} de atraso.
  Backtests and summaries lag the latest results. `gregas run` updates them.:
    Os backtests e resumos não incluem os últimos resultados. `gregas run` os atualiza.
  '{first} to {last}': '{first} a {last}'
  'Quotes of {span} on {underlyings} are loaded but not computed: run `gregas run`.':
    'Cotações de {span} de {underlyings} foram carregadas, mas não calculadas: execute `gregas run`.'
  Options on {names} lack the underlying's price, and so have no Greeks or VaR.:
    Falta o preço do ativo às opções de {names}, que ficam sem gregas e sem VaR.
  Options on {names} lack an interest rate, and so have no Greeks or VaR.:
    Falta uma taxa de juros às opções de {names}, que ficam sem gregas e sem VaR.
  'No VaR has been computed for {names}: run `gregas run`.':
    'Nenhum VaR foi calculado para {names}: execute `gregas run`.'
  A jump in {names} looks like an unrecorded split, which would distort the VaR. See Data quality.:
    Um salto em {names} parece um desdobramento não registrado, o que distorceria o VaR. Veja Qualidade dos dados.
  # holdings.py
  '{name} (partial)': '{name} (parcial)'
  No positions are loaded. `gregas init` writes a sample file to load.:
    Não há posições carregadas. `gregas init` cria um arquivo de exemplo para carregar.
  Positions are loaded, but have no VaR in the year to {date}. `gregas run` computes it for the dates on which they are held.:
    Há posições carregadas, mas sem VaR nos doze meses até {date}. `gregas run` o calcula para as datas em que são mantidas.
  '{name} has no P&L yet to set against its VaR.':
    '{name} ainda não tem resultado para comparar com o VaR.'
  '{name}: P&L against calibrated VaR': '{name}: resultado contra o VaR calibrado'
  'Days whose figures are partial: {count}.': 'Dias com números parciais: {count}.'
  'Hypothetical: today''s shape replayed. Nobody held these positions.':
    'Hipotético: o perfil de hoje, repetido no passado. Ninguém manteve essas posições.'
  '{name}: hypothetical P&L against calibrated VaR':
    '{name}: resultado hipotético contra o VaR calibrado'
  '{level} VaR, as a loss': VaR de {level}, como perda
  # market.py
  The market: O mercado
  Implied, one month: Implícita, um mês
  GARCH: GARCH
  Volume: Volume
  Exceptions to the {level} VaR: Exceções ao VaR de {level}
  Close: Fechamento
  Change: Variação
  At the money: No dinheiro
  Rank in year: Percentil no ano
  Skew: Assimetria
  Last session: Último pregão
  Whole history: Todo o histórico
  Verdict: Veredito
  Rank is the share of the past year's sessions with a lower volatility, and needs {count} of them. Skew is the 25-delta put's volatility less the call's, in points. Exceptions are those of single options, long and short; the verdict is the worse side's.:
    O percentil é a parcela dos pregões do último ano com volatilidade menor, e exige {count} deles. A assimetria é a volatilidade da put de delta 25 menos a da call, em pontos. As exceções são as de opções isoladas, compradas e vendidas; o veredito é o do pior lado.
  Every underlying on {date}: Todos os ativos em {date}
  # option_var.py
  '{name}, long options: exceptions to the {level} VaR, % of forecasts':
    '{name}, opções compradas: exceções ao VaR de {level}, % das previsões'
  '{name}, short options: exceptions to the {level} VaR, % of forecasts':
    '{name}, opções vendidas: exceções ao VaR de {level}, % das previsões'
  VaR methods on single options: Métodos de VaR em opções isoladas
  Every liquid option gets a one-day VaR, long and short. A correct {level} VaR is exceeded {rate} of the time. In the tables, ▲ marks significantly more exceptions than that, ▽ significantly fewer, and ? an inconclusive test. OTM, ATM and ITM are out of, at and in the money; the ranges are business days to expiry. Rank 1 has the lowest quantile loss, which also charges for a VaR that is too high.:
    Toda opção líquida recebe um VaR de um dia, comprada e vendida. Um VaR de {level} correto é excedido em {rate} das vezes. Nas tabelas, ▲ indica significativamente mais exceções do que isso; ▽, significativamente menos; e ?, um teste inconclusivo. OTM, ATM e ITM são fora do, no e dentro do dinheiro; as faixas são dias úteis até o vencimento. O primeiro na ordem tem a menor perda quantílica, que também pune um VaR alto demais.
  'No backtest: it needs quotes of the same options on consecutive sessions.':
    'Sem backtest: ele exige cotações das mesmas opções em pregões consecutivos.'
  '{name}: the calibrated VaR by volatility regime, and with untraded options':
    '{name}: o VaR calibrado por regime de volatilidade e com opções não negociadas'
  An option that did not trade the next session is marked on that day's surface.:
    Uma opção sem negócio no pregão seguinte é marcada na superfície daquele dia.
  No calibrated VaR of a call has an outcome in the year to {date}.:
    Nenhum VaR calibrado de call tem resultado nos doze meses até {date}.
  Change of price: Variação do preço
  VaR, long: VaR, comprada
  VaR, short: VaR, vendida
  '% of spot': '% do preço à vista'
  '{name}: an at-the-money call against its calibrated {level} VaR':
    '{name}: uma call no dinheiro contra seu VaR calibrado de {level}'
  Each day, the liquid call nearest to a delta of 0.5 and a month to expiry. It traded again the next session on {tested} of {count} days.:
    A cada dia, a call líquida mais próxima de delta 0,5 e de um mês até o vencimento. Ela voltou a ser negociada no pregão seguinte em {tested} de {count} dias.
  Method, volatility: Método, volatilidade
  Tested: Testadas
  Rank: Ordem
  All: Todas
  Forecasts from {first} to {last}; {share} went untested, with no quote the next session.:
    Previsões de {first} a {last}; {share} ficaram sem teste, por falta de cotação no pregão seguinte.
  Some methods cover only part of them; the rank uses those that all cover.:
    Alguns métodos cobrem só parte delas; a ordem usa as que todos cobrem.
  # overview.py
  At the close of {date}: No fechamento de {date}
  Backtest, whole history: Backtest, todo o histórico
  Backtest: Backtest
  Value: Valor
  VaR: VaR
  Shortfall: Perda esperada
  Outcome: Desfecho
  Exceptions: Exceções
  VaR and shortfall (the mean loss beyond it) are losses, and do not add up across portfolios. An inconclusive backtest cannot tell a right VaR from a wrong one.:
    O VaR e a perda esperada (a perda média além dele) são perdas e não se somam entre carteiras. Um backtest inconclusivo não distingue um VaR certo de um errado.
  Hypothetical backtest: Backtest hipotético
  'Portfolios: calibrated {level} VaR, the recommended figure':
    'Carteiras: VaR calibrado de {level}, o número recomendado'
  ✖ Exception: ✖ Exceção
  within VaR: dentro do VaR
  No calibrated VaR of a single option has been tested yet.:
    Nenhum VaR calibrado de opção isolada foi testado ainda.
  Side: Lado
  A correct VaR is exceeded {rate} of the time. Options on one underlying fail together, so one session says little.:
    Um VaR correto é excedido em {rate} das vezes. Opções de um mesmo ativo falham juntas; por isso, um pregão diz pouco.
  'Red elsewhere: {names}.': 'Também em vermelho: {names}.'
  'Yellow elsewhere: {names}.': 'Também em amarelo: {names}.'
  'Single options: exceptions to the calibrated {level} VaR':
    'Opções isoladas: exceções ao VaR calibrado de {level}'
  # portfolio.py
  'Further portfolios, in the `portfolio_var` table: {count}.':
    'Outras carteiras, na tabela `portfolio_var`: {count}.'
  Portfolios in detail: Carteiras em detalhe
  P&L is that of each close's holding, left unchanged, and is drawn on the day it was realised. An exception is a loss beyond the VaR.:
    O resultado é o da posição de cada fechamento, mantida inalterada, e aparece no dia em que se realizou. Uma exceção é uma perda maior que o VaR.
  More stress tests, DV01 by vertex and the other VaR methods are in `gregas explore`, and in the whole report, which `gregas report --underlying` writes.:
    Mais testes de estresse, o DV01 por vértice e os outros métodos de VaR estão em `gregas explore` e no relatório completo, que `gregas report --underlying` gera.
  'No VaR on {date}: the last is that of {last}.': 'Sem VaR em {date}: o último é o de {last}.'
  The last session's P&L was {unit} {pnl} at the marks, and {unit} {traded} at last trades.:
    O resultado do último pregão foi de {unit} {pnl} pelas marcações e de {unit} {traded} pelos últimos negócios.
  (includes outcomes after {date}): (inclui resultados após {date})
  Coverage p: Cobertura, p
  Independence p: Independência, p
  'A small p-value rejects the method: for its number of exceptions (Kupiec), or for their coming in runs (Christoffersen). Red and yellow are Basel''s zones, on recent outcomes.':
    'Um p-valor pequeno rejeita o método: pelo número de exceções (Kupiec) ou por elas virem em sequência (Christoffersen). Vermelho e amarelo são as zonas de Basileia, nos resultados recentes.'
  '{name}: {level} VaR by every method': '{name}: VaR de {level} por todos os métodos'
  '{name}: the calibrated VaR by volatility regime, whole history':
    '{name}: o VaR calibrado por regime de volatilidade, todo o histórico'
  The regimes are the thirds of the last two years' realised volatility.:
    Os regimes são os terços da volatilidade realizada nos últimos dois anos.
  Source: Fonte
  Part of VaR: Parcela do VaR
  Delta is the equivalent holding of the underlying, and gamma what a 1% rise adds to it. Vega is per volatility point, theta per session. A negative part of the VaR is a hedge.:
    Delta é a posição equivalente no ativo, e gama, o que uma alta de 1% lhe acrescenta. Vega é por ponto de volatilidade; teta, por pregão. Uma parcela negativa do VaR é uma proteção.
  '{name}: positions, by their part of the VaR': '{name}: posições, pela parcela do VaR'
  # quality.py
  Data quality: Qualidade dos dados
  These findings are on the whole warehouse as it stands, whatever the report's date. `gregas status` has more.:
    Estas ocorrências são as de toda a base como está hoje, qualquer que seja a data do relatório. `gregas status` traz mais.
  'Results of this date failed validation: {tables}. Do not rely on them before reading Data quality.':
    'Resultados desta data foram reprovados na validação: {tables}. Não confie neles antes de ler Qualidade dos dados.'
  'Results of earlier dates failed validation: {tables}. Charts and backtests include them. See Data quality.':
    'Resultados de datas anteriores foram reprovados na validação: {tables}. Gráficos e backtests os incluem. Veja Qualidade dos dados.'
  No option has been computed for {date}.: Nenhuma opção foi calculada para {date}.
  Eligible, or why not: Elegível, ou por que não
  Quotes: Cotações
  Share: Parcela
  Which options get a VaR, all underlyings on {date}:
    Quais opções recebem VaR, todos os ativos em {date}
  First date: Primeira data
  Results that failed a check: Resultados reprovados em uma verificação
  Table: Tabela
  Series: Série
  Rows failed: Linhas reprovadas
  Latest finding: Última ocorrência
  Checks of input that failed: Verificações de entrada com falha
  Check: Verificação
  Consequence: Consequência
  Of: De
  Rows in quarantine: Linhas em quarentena
  File: Arquivo
  Rows: Linhas
  First line: Primeira linha
  Its reason: Seu motivo
  Refused files: Arquivos recusados
  Sessions missing inside a series: Pregões ausentes dentro de uma série
  Sessions: Pregões
  Latest gap: Última lacuna
  Price jumps that look like an unrecorded split:
    Saltos de preço que parecem desdobramento não registrado
  New shares per old that would explain it: Ações novas por antiga que o explicariam
  Stale or failed results: Resultados desatualizados ou com falha
  Stage: Etapa
  Error: Erro
  Kind: Tipo
  Files: Arquivos
  Read: Lidas
  Stored: Gravadas
  Skipped: Ignoradas
  Quarantined: Em quarentena
  Run: Feitas
  Checks: Verificações
  Failed: Com falha
  Files loaded, each in its latest version: Arquivos carregados, cada um na última versão
  '{caption}: none.': '{caption}: não há.'
  # returns.py
  Straddles: Straddles
  left out: excluídas
  marked from the smile: marcadas pelo sorriso
  booked as a total loss: lançadas como perda total
  Calls earn more than the underlying: Calls rendem mais que o ativo
  Call returns rise with the strike (per bucket):
    O retorno das calls sobe com o preço de exercício (por faixa)
  Puts earn less than the risk-free rate: Puts rendem menos que a taxa livre de risco
  Put returns rise with the strike (per bucket):
    O retorno das puts sobe com o preço de exercício (por faixa)
  Zero-beta straddles earn the risk-free rate: Straddles de beta zero rendem a taxa livre de risco
  Option and straddle returns: Retornos de opções e straddles
  Weekly returns before costs, one option per bucket of strike minus spot. A straddle mixes a call and a put so that its beta is zero.:
    Retornos semanais antes de custos, uma opção por faixa de preço de exercício menos preço à vista. Um straddle combina uma call e uma put de modo que seu beta seja zero.
  No bucket has {count} weekly returns up to {date}.:
    Nenhuma faixa tem {count} retornos semanais até {date}.
  '{name}: mean weekly return with its 95% interval, to {date}':
    '{name}: retorno semanal médio com intervalo de 95%, até {date}'
  From {returns}; the number of weeks stands under each bucket. Options with no end price ({missing}) are {rule}.:
    Com {returns}; o número de semanas está sob cada faixa. Opções sem preço final ({missing}) são {rule}.
  '{title}: too few weeks': '{title}: poucas semanas'
  Return, % a week: Retorno, % por semana
  Strike minus spot: Exercício menos preço à vista
  '{level} interval': Intervalo de {level}
  Claim: Afirmação
  Weeks: Semanas
  Difference, a week: Diferença, por semana
  'Straddle excess return on vega: slope {slope}, t = {t} with errors clustered by week, over {straddles}.':
    'Excesso de retorno do straddle sobre o vega: inclinação {slope}, t = {t} com erros agrupados por semana, em {straddles}.'
  The theory against the whole history: A teoria contra todo o histórico
  # scope.py
  B3: B3
  US: EUA
  'Whole history: includes outcomes after {date}, which were unknown then.':
    'Todo o histórico: inclui resultados após {date}, desconhecidos na época.'
  No option quotes are loaded up to {date}.: Não há cotações de opções carregadas até {date}.
  'Some results for {names} are stale: their input or settings changed. `gregas run` computes them again.':
    'Alguns resultados de {names} estão desatualizados: os dados ou as configurações mudaram. `gregas run` os recalcula.'
  Some results for {names} could not be computed, and are missing here. Data quality says why.:
    Alguns resultados de {names} não puderam ser calculados e faltam aqui. Qualidade dos dados diz por quê.
  # smiles.py
  25-delta put: Put de delta 25
  25-delta call: Call de delta 25
  Smiles and term structure: Sorrisos e estrutura a termo
  One surface, free of arbitrage, is fitted to each day's quotes. It gives the marks. Last trades scatter around it, since they are made at different times of the day.:
    Uma única superfície, livre de arbitragem, é ajustada às cotações de cada dia. Ela dá as marcações. Os últimos negócios se dispersam em torno dela, pois ocorrem em horários diferentes.
  No surface has been computed for {date}. `gregas run` fits it.:
    Nenhuma superfície foi calculada para {date}. `gregas run` a ajusta.
  'No surface could be fitted: {why}.': 'Não foi possível ajustar uma superfície: {why}.'
  No quote of the day could be used, so this surface is an estimate ({status}).:
    Nenhuma cotação do dia pôde ser usada; esta superfície é uma estimativa ({status}).
  '{name}: fitted smiles of the most quoted expiries':
    '{name}: sorrisos ajustados dos vencimentos mais cotados'
  Hollow marks are thin or stale quotes, and the dotted line is the forward. Options well in the money, and far strikes, are not drawn.:
    Pontos vazados são cotações pouco líquidas ou defasadas, e a linha pontilhada é o preço a termo. Opções muito dentro do dinheiro e preços de exercício distantes não aparecem.
  Fit: Ajuste
  Term, months: Prazo, meses
  '{name}: term structure': '{name}: estrutura a termo'
  Forward: Preço a termo
  Quotes used: Cotações usadas
  Error, points: Erro, pontos
  '{name}: the fit by expiry': '{name}: o ajuste por vencimento'
  ', {shown} of {count}': ', {shown} de {count}'
  # tiles.py
  Quotes, prices and rates are in: Cotações, preços e taxas em dia
  '{rows} of the day in quarantine': '{rows} do dia em quarentena'
  Data: Dados
  '{level} VaR': VaR de {level}
  No portfolio has a VaR on {date}: Nenhuma carteira tem VaR em {date}
  No figure: Sem valor
  'Others with no VaR: {count}': 'Outras sem VaR: {count}'
  'Others with a partial VaR: {count}': 'Outras com VaR parcial: {count}'
  Largest {var} of {count} portfolios: Maior {var} entre {count} carteiras
  Exceptions in the last session: Exceções no último pregão
  '{part} of {total}': '{part} de {total}'
  No single option was tested: Nenhuma opção isolada foi testada
  'All single options: {share}': 'Todas as opções isoladas: {share}'
  All single options, long and short. No portfolio was tested:
    Todas as opções isoladas, compradas e vendidas. Nenhuma carteira foi testada
  Not tested: Sem teste
  No forecast has its outcome on this date: Nenhuma previsão tem resultado nesta data
  Backtests, whole history: Backtests, todo o histórico
  Backtests: Backtests
  Too few outcomes for a backtest: Poucos resultados para um backtest
  Portfolios: Carteiras
  Single options: Opções isoladas
  # verdicts.py
  ▲ Too many: ▲ Exceções demais
  '? Inconclusive': '? Inconclusivo'
  ▽ Too cautious: ▽ Conservador
  Interval of the rate: Intervalo da taxa
  Forecasts: Previsões
  # volatility.py
  Implied: Implícita
  GARCH is the forecast for the next session. Implied is the median over liquid options near the money (delta 0.35 to 0.65) with 10 to 63 business days to run.:
    GARCH é a previsão para o próximo pregão. A implícita é a mediana das opções líquidas próximas do dinheiro (delta de 0,35 a 0,65), com 10 a 63 dias úteis até o vencimento.
  No volatility has been computed in the year to {date}.:
    Nenhuma volatilidade foi calculada nos doze meses até {date}.
  Volatility, % a year: Volatilidade, % ao ano
  '{name}: GARCH and implied volatility': '{name}: volatilidade GARCH e implícita'
  No liquid option near the money has an implied volatility.:
    Nenhuma opção líquida próxima do dinheiro tem volatilidade implícita.
  No GARCH model has been fitted.: Nenhum modelo GARCH foi estimado.
  'No GARCH model could be fitted: {why}.': 'Não foi possível estimar um modelo GARCH: {why}.'
  '* No model had significant variance parameters; this one has the lowest BIC.':
    '* Nenhum modelo teve parâmetros de variância significativos; este tem o menor BIC.'
  Model chosen each month: Modelo escolhido a cada mês
  # wording.py
  ■ Red: ■ Vermelho
  ▲ Yellow: ▲ Amarelo
  ● Green: ● Verde
  too little data: poucos dados
  '{names} and {count} more': '{names} e mais {count}'
  # page.html
  Synthetic: Sintético
  ▲ has warnings: ▲ tem avisos
  'Filter: PETR, VALE. Click a title to sort':
    'Filtre: PETR, VALE. Clique num título para ordenar'
  Filter: Filtrar
  'Original message:': 'Mensagem original, em inglês:'
  Options risk report: Relatório de risco de opções
  'Synthetic data: no price here is real': 'Dados sintéticos: nenhum preço aqui é real'
  The warehouse holds no market data. Start with `gregas load` or `gregas run`; `gregas status` lists refused files.:
    A base não tem dados de mercado. Comece com `gregas load` ou `gregas run`; `gregas status` lista os arquivos recusados.
  Written by gregas on {time}. A dash stands for a figure that is unknown or does not apply.:
    Emitido pelo gregas em {time}. Um traço indica um número desconhecido ou que não se aplica.
  # wording.py
  Calibrated: Calibrado
  Filtered historical: Histórico filtrado
  Full revaluation: Reavaliação completa
  Delta-gamma: Delta-gama
  Delta-gamma-theta: Delta-gama-teta
  implied: implícita
