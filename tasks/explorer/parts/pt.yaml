# The explorer in Brazilian Portuguese. Model-translated. wording.py reads it.

# Stored words that the report's catalog lacks.
codes:
  breached: excedido
  warning: atenção
  money: dinheiro
  days: dias
  no_history: sem histórico
  parallel: paralelo
  slope: inclinação
  nominal: nominal
  real: real
  dollar: dólar
  market: mercado
  esscher: Esscher
  spot: preço à vista
  convexity: convexidade
  volatility: volatilidade
  time: tempo
  rates: juros
  currency: câmbio
  basis: base
  income: proventos
  unexplained: não explicado
  prices: preços
  window: janela
  holdings: posições
  unvalued: sem avaliação
  bond: título
  asset: outro ativo

# How each thing that a limit leaves out begins. Any other is a holding.
gaps:
  part of: parte de
  the unknown ticker: o código desconhecido
  net assets, which are not positive: o patrimônio líquido, que não é positivo
  no run has checked it since the input or the settings changed: nenhuma execução o verificou desde que os dados ou as configurações mudaram

texts:
  # Every page
  Market: Mercado
  Underlying: Ativo
  Portfolio: Carteira
  What if: Simulação
  Date: Data
  Language: Idioma
  Section: Seção
  "Synthetic market: these are not real prices.": "Mercado sintético: estes preços não são reais."
  An earlier gregas computed these results. `gregas run` updates them.: Uma versão anterior do gregas calculou estes resultados. `gregas run` os atualiza.
  Some results are stale or failed. `gregas status` lists them.: Há resultados desatualizados ou com falha. `gregas status` os lista.
  "Results of this date failed validation: {tables}. `gregas status` says why.": "Resultados desta data foram reprovados na validação: {tables}. `gregas status` diz por quê."
  Nothing is computed yet. Start with `gregas run`.: Nada foi calculado ainda. Comece com `gregas run`.
  "{asked} is not available here. This is {shown}.": "{asked} não está disponível aqui. Em seu lugar: {shown}."
  There is nothing to show for this date.: Não há o que mostrar nesta data.
  Caveats: Ressalvas
  Caveats of the VaR: Ressalvas do VaR
  "Original message, in English: {text}": "Mensagem original, em inglês: {text}"
  Status: Situação
  Ticker: Código
  Quantity: Quantidade
  Mark: Marcação
  Value: Valor
  Type: Tipo
  Expiry: Vencimento
  Strike: Exercício
  Gamma: Gama
  P&L: Resultado
  P&L less the CDI: Resultado menos o CDI

  # The market
  All: Todos
  Implied above GARCH: Implícita acima da GARCH
  Implied below GARCH: Implícita abaixo da GARCH
  Implied rank of 80% or more: Percentil da implícita de 80% ou mais
  Implied rank of 20% or less: Percentil da implícita de 20% ou menos
  Puts dearer than calls: Puts mais caras que calls
  Calls dearer than puts: Calls mais caras que puts
  "{count} of {total} underlyings": "{count} de {total} ativos"
  Volatilities are for one month, and ranks within the past year. Click a row to open it.: As volatilidades são de um mês, e os percentis, do último ano. Clique numa linha para abri-la.
  Implied against GARCH volatility: Volatilidade implícita contra GARCH
  Above the line, options price more than GARCH forecasts.: Acima da linha, as opções embutem mais do que o GARCH prevê.
  Find: Buscar
  Trades, at least: Mínimo de negócios
  Screen: Filtro
  Close: Fechamento
  Day: Dia
  Implied: Implícita
  Implied − GARCH: Implícita − GARCH
  Implied rank: Percentil da implícita
  GARCH rank: Percentil da GARCH
  Skew: Skew
  Trades: Negócios
  Options traded: Opções negociadas
  VaR backtest: Backtest do VaR
  Interest rates: Juros
  Annual rate: Taxa anual
  Years: Anos

  # An underlying
  Chain: Grade
  Volatility: Volatilidade
  Distributions: Distribuições
  VaR backtests: Backtests do VaR
  Weekly returns: Retornos semanais
  Near the money: Perto do dinheiro
  All strikes: Todas as séries
  Strikes: Séries
  "{expiry} ({days} d)": "{expiry} ({days} du)"
  Gamma is for a 1% rise, vega per volatility point and theta per session. Click a row to try that option.: Gama para alta de 1%, vega por ponto de volatilidade e theta por pregão. Clique numa linha para simular a opção.
  No option quotes are loaded for this date.: Não há cotações de opções carregadas nesta data.
  rank {rank}: percentil {rank}
  Implied, one month: Implícita, um mês
  25-delta put less call: put menos call, delta 25
  Bid: Compra
  Ask: Venda
  Last: Último
  Mark's vol: Vol. da marcação
  Last's vol: Vol. do último
  Style: Estilo
  Liquidity: Liquidez
  Smile: Sorriso
  Dots are last prices, hollow if thinly traded.: Os pontos são últimos preços, vazados se há poucos negócios.
  The most quoted expiries: Os vencimentos mais cotados
  The dashed line is the spot.: A linha tracejada é o preço à vista.
  Term structure: Estrutura a termo
  At the money: No dinheiro
  25-delta put: Put de delta 25
  25-delta call: Call de delta 25
  The past year: O último ano
  Implied is the median of last prices near the money, of 10 to 63 sessions.: A implícita é a mediana dos últimos preços perto do dinheiro, de 10 a 63 pregões.
  Months: Meses
  Price: Preço
  The price at expiry: O preço no vencimento
  The market's is what option prices imply. Esscher's reweights past returns to earn the risk-free rate.: A do mercado é a implícita nos preços das opções. A de Esscher repondera os retornos passados para render a taxa livre de risco.
  Historical: Histórica
  Probability per 1% of spot: Probabilidade por 1% do preço
  Source: Fonte
  Median: Mediana
  Deviation: Desvio-padrão
  Skewness: Assimetria
  Excess kurtosis: Excesso de curtose
  Quantiles are prices. Moments are of the log return.: Os quantis são preços. Os momentos são do retorno logarítmico.
  Side: Lado
  Long: Comprado
  Short: Vendido
  Calls: Calls
  Puts: Puts
  The {level} VaR of single options: O VaR de {level} de opções isoladas
  A call at the money, bought anew each day: Uma call no dinheiro, comprada a cada dia
  As shares of the spot. A red triangle is a loss beyond the VaR.: Em proporção do preço à vista. Um triângulo vermelho é uma perda além do VaR.
  Mean weekly return, by strike less spot: Retorno semanal médio, por exercício menos preço à vista
  Before costs. A bucket is drawn once it has {count} weeks.: Sem custos. Uma faixa entra no gráfico a partir de {count} semanas.
  Weekly returns need some weeks of option quotes.: Os retornos semanais exigem algumas semanas de cotações de opções.
  Bucket: Faixa
  Mean: Média
  95% margin: Margem de 95%
  Weeks: Semanas
  With no price: Sem preço
  What theory claims: O que a teoria afirma
  Over the whole history, whatever the date.: Em todo o histórico, seja qual for a data.
  Claim: Afirmação
  Difference, a week: Diferença semanal
  From: De
  To: Até

  # Backtests
  Backtest: Backtest
  Backtests cover the whole history, whatever the date.: Os backtests cobrem todo o histórico, seja qual for a data.
  Method: Método
  Verdict: Veredito
  Exception rate: Taxa de exceções
  Exceptions: Exceções
  Forecasts tested: Previsões testadas
  Kupiec's p: p de Kupiec
  Independence p: p de independência
  P&L against the VaR: Resultado contra o VaR
  A red triangle is a loss beyond the VaR.: Um triângulo vermelho é uma perda além do VaR.
  Today's holdings, replayed over the past: As posições de hoje, aplicadas ao passado
  Every method: Todos os métodos
  Backtests cover the whole history, but for days whose figures are partial.: Os backtests cobrem todo o histórico, salvo os dias de números parciais.
  Why no VaR: Por que não há VaR
  Rate, from: Taxa, de
  Rate, to: Taxa, até
  Shortfall: Perda esperada

  # A portfolio
  No portfolio has results by this date. `gregas load` stores a book.: Nenhuma carteira tem resultados até esta data. `gregas load` grava uma carteira.
  Try a book without storing it: Simule uma carteira sem gravá-la
  Try a trade or a hedge: Simule uma operação ou um hedge
  Download the workbook: Baixar a planilha
  Its last results are of {date}.: Os seus últimos resultados são de {date}.
  Every figure leaves out {holdings}.: Todos os números deixam de fora {holdings}.
  VaR {level}, {days} d: VaR {level}, {days} du
  P&L, {days} d: Resultado, {days} du
  shortfall {amount}: perda esperada {amount}
  "{share} of the VaR": "{share} do VaR"
  Net assets: Patrimônio
  The day's P&L leaves some holdings out.: O resultado do dia deixa posições de fora.
  The day's P&L may hide a split.: O resultado do dia pode esconder um desdobramento.
  beyond its VaR: além do VaR
  in money: em dinheiro
  per volatility point: por ponto de volatilidade
  per basis point: por ponto-base
  for a 1% rise: para alta de 1%
  per session: por pregão
  Limits and VaR: Limites e VaR
  Limits: Limites
  Limit: Limite
  No limits are set for it in gregas.toml.: Não há limites para ela em gregas.toml.
  "Limits breached: {limits}.": "Limites excedidos: {limits}."
  Used: Uso
  Amount: Montante
  Bound: Máximo
  Headroom: Folga
  Unit: Unidade
  Applies to: Refere-se a
  "{level} confidence": confiança de {level}
  Days in breach: Dias em excesso
  Left out: De fora
  What drives the VaR: O que determina o VaR
  By underlying. A hedge's part is negative.: Por ativo. A parcela de um hedge é negativa.
  The largest parts: As maiores parcelas
  By position. All the parts add up to the VaR.: Por posição. A soma de todas as parcelas é o VaR.
  The day: O dia
  The day's P&L, by cause: O resultado do dia, por causa
  Why the VaR changed: Por que o VaR mudou
  Since the session before.: Desde o pregão anterior.
  By position: Por posição
  Total: Total
  The P&L of {holdings} is unknown, and is left out.: O resultado de {holdings} é desconhecido e fica de fora.
  Scenarios: Cenários
  Named scenarios: Cenários definidos
  Scenario: Cenário
  Of net assets: Do patrimônio
  Definition: Definição
  Spot and volatility: Preço à vista e volatilidade
  The P&L if every underlying moves alike, at once.: O resultado se todos os ativos se movem por igual, de imediato.
  Added to volatility: Acréscimo à volatilidade
  Spot: Preço à vista
  The worst past days and weeks: Os piores dias e semanas do passado
  A run keeps them for its last date.: Uma execução os guarda para a sua última data.
  Span: Período
  Index: Índice
  Rates: Juros
  DV01 by curve and vertex: DV01 por curva e vértice
  The gain if that rate rises by one basis point.: O ganho se a taxa sobe um ponto-base.
  Shocks to rates: Choques de juros
  Shape: Forma
  Shock: Choque
  Positions: Posições
  Part of VaR: Parcela do VaR
  "Greeks are in money: gamma for a 1% rise, vega per point, theta per session.": "Gregas em dinheiro: gama para alta de 1%, vega por ponto, theta por pregão."

  # What if
  Legs: Pernas
  Or type legs: Ou digite as pernas
  Strike, ticker and mark: Exercício, código e marcação
  Buy: Comprar
  Sell: Vender
  Remove: Remover
  "{leg} is not a leg like PETR4=-1000, with no thousands separator.": "{leg} não é uma perna como PETR4=-1000, sem separador de milhares."
  Add them to: Somá-las a
  "Nothing: the legs alone": "Nada: só as pernas"
  Or to a book of yours, which is not stored: Ou a um arquivo seu, que não é gravado
  Pick or type a leg, choose a portfolio, or upload a book.: Escolha ou digite uma perna, escolha uma carteira ou envie um arquivo.
  The uploaded book: A carteira enviada
  Drop the uploaded book: Descartar o arquivo enviado
  Its holdings are now in this page's address, so a reload keeps them.: As posições agora estão no endereço desta página, e continuam lá se ela for recarregada.
  "A reload will lose this book: it is too long for an address, or it states more than tickers and quantities.": "Recarregar a página perde esta carteira: ela é longa demais para um endereço, ou informa mais que códigos e quantidades."
  The uploaded book was not kept. Upload it again, or drop it.: O arquivo enviado não foi guardado. Envie-o de novo, ou descarte-o.
  "The uploaded book, as the address kept it. Holdings: {count}.": "A carteira enviada, como o endereço a guardou. Posições: {count}."
  The legs close the whole book.: As pernas zeram toda a carteira.
  was {amount}: era {amount}
  Payoff: Payoff
  A payoff needs a share, an option or an index future.: Um payoff exige uma ação, uma opção ou um futuro de índice.
  Against the price of: Contra o preço de
  Today: Hoje
  At expiry, {date}: No vencimento, {date}
  at expiry: no vencimento
  "{name} only": só {name}
  "{size} bp": "{size} pb"
  Break-evens: Pontos de equilíbrio
  spot {price}: à vista {price}
  Largest loss: Perda máxima
  Largest gain: Ganho máximo
  no limit: sem limite
  From today's marks, before costs, interest and dividends. Later options keep their smile.: A partir das marcações de hoje, sem custos, juros nem dividendos. As opções mais longas mantêm o seu sorriso.
  Only {name} is drawn, which leaves out {others}.: Só {name} entra no gráfico, o que deixa de fora {others}.
  Hedges: Hedges
  Listed hedges, by how much each cuts the VaR: Hedges listados, pelo quanto cada um reduz o VaR
  Each stands alone, at about the size that cuts most. Click a row to add it to the legs.: Cada um vale sozinho, perto do tamanho que mais reduz. Clique numa linha para somá-lo às pernas.
  Trying hedges ...: Testando hedges ...
  No listed hedge cuts this VaR.: Nenhum hedge listado reduz este VaR.
  Cut: Redução
  VaR after: VaR depois
  Shortfall after: Perda esperada depois
  To pay: A pagar
  Of the day's volume: Do volume do dia
