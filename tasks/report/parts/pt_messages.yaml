# gregas's own messages in Brazilian Portuguese. Model-translated. messages.py explains the fields.
# The first form that fits is taken.
messages:
  # What a book holds
  'Portfolio {name} on {day:figures}: {cause:message}': 'Carteira {name} em {day}: {cause}'
  '{held:figures} cannot be valued, and is in no figure.':
    '{held}: sem avaliação, e fora de todos os números.'
  '{held:figures}. Its terms or its settlement are unknown, so it cannot be valued, and whatever it delivered after the date of its row is in no figure.':
    '{held}. Não se conhecem os seus termos ou a sua liquidação; fica sem avaliação, e o que entregou depois da data da sua linha não entra em nenhum número.'
  '{held:figures}. What has expired is no longer held.':
    '{held}. O que venceu não está mais na carteira.'
  'check the units of the strike of {held:figures}, which is far from the spot.':
    'confira a unidade do preço de exercício de {held}, que está longe do preço à vista.'
  'there is no price of the day for {held}, so an earlier one stands in. If its ticker changed, load the rename.':
    'não há preço do dia para {held}, e vale um anterior. Se o código mudou, carregue a troca.'
  'there is no price of the day for {held:figures}, so it is carried on the latest curve.':
    'não há preço do dia para {held}; o último é carregado pela curva mais recente.'
  'the risk of {amount:figures} is not measured, for want of a proxy with prices: {held:figures}. It counts in net assets.':
    'o risco de {amount} não é medido, por falta de uma proxy com preços: {held}. O valor entra no patrimônio.'
  'exercise or assignment is near, with delivery of shares: {held:figures}.':
    'há exercício próximo, com entrega de ações: {held}.'
  '{held:figures} expired at this close, and is in no later figure.':
    '{held} venceu neste fechamento, e não entra em números posteriores.'
  "exercise, assignment or redemption delivered {held:figures}, which the figures include until the portfolio's next date.":
    'um exercício ou resgate entregou {held}, o que os números incluem até a próxima data da carteira.'
  '{held:tickers}: {cause:message}': '{held}: {cause}'
  # A question that cannot be answered
  'Portfolio {name} holds nothing on {day:figures}.':
    'A carteira {name} não tem posições em {day}.'
  'Portfolio {name} holds {ticker}, an unknown ticker: no price or quote of it is loaded.':
    'A carteira {name} tem {ticker}, um código desconhecido: não há preço nem cotação dele.'
  'Portfolio {name} mixes markets, and so currencies ({ticker} is of {market}): make it two portfolios.':
    'A carteira {name} mistura mercados e, portanto, moedas ({ticker} é de {market}): divida-a em duas.'
  'And {count} more.': 'E mais {count}.'
  'Portfolio {name} has no P&L on {day:figures}: it held nothing at the close before, or no run has explained that day.':
    'A carteira {name} não tem resultado em {day}: não havia posições no fechamento anterior, ou nenhuma execução explicou esse dia.'
  'Portfolio {name} on {day:figures} is stale: see `gregas status`.':
    'A carteira {name} está desatualizada em {day}: veja `gregas status`.'
  'Nothing is held on {day:figures}.': 'Não há posições em {day}.'
  'With the trades, nothing is held.': 'Com as operações, não resta posição.'
  'A trade cannot be added.': 'Uma operação não pôde ser somada.'
  'The trades: {cause:message}.': 'As operações: {cause}.'
  'The book: {cause:message}': 'A carteira: {cause}'
  'The book has no VaR to cut ({status}).': 'A carteira não tem VaR a reduzir ({status}).'
  'There is no risk for {day:figures}: {cause:message}.': 'Não há risco em {day}: {cause}.'
  'no price is loaded': 'nenhum preço foi carregado'
  'the market was closed': 'o mercado estava fechado'
  '{names}: {day:figures} is not computed yet. Run {command}.':
    '{names}: {day} ainda não foi calculado. Execute {command}.'
  "{names}: some of the scenarios' history is stale or not computed, so the figures may change after {command}.":
    '{names}: parte do histórico dos cenários está desatualizada ou por calcular, e os números podem mudar após {command}.'
  '{name}: the distributions of {day:figures} are not computed. Run {command}.':
    '{name}: as distribuições de {day} não foram calculadas. Execute {command}.'
  "{name} has no fitted smile on {day:figures}. `gregas run` computes it from the day's quotes.":
    '{name} não tem sorriso ajustado em {day}. `gregas run` o calcula com as cotações do dia.'
  '{name} has no fitted smile on {day:figures} that expires on {expiry:figures}. Try {others:figures}.':
    '{name} não tem, em {day}, sorriso ajustado que vença em {expiry}. Tente {others}.'
  'Scenario {name} moves {ticker}, which is no share or index with a price loaded.':
    'O cenário {name} move {ticker}, que não é ação nem índice com preço carregado.'
  'Did you mean {ticker}?': 'Seria {ticker}?'
  # How a book was understood
  'portfolio {name} with no date (held on every day): {count:figures} position(s), {held:figures}':
    'carteira {name}, sem data (vale para todos os dias). Posições: {count}; {held}'
  'portfolio {name} on {day:figures}: {count:figures} position(s), {held:figures}':
    'carteira {name} em {day}. Posições: {count}; {held}'
  'and {count:figures} more portfolios': 'e mais {count} carteiras'
  'terms of {count:figures} option(s)': 'opções com termos próprios: {count}'
  'left out: {cause:message} ({count:figures} row(s))': 'linhas ignoradas: {count} ({cause})'
  'total': 'total'
  'repeated header': 'cabeçalho repetido'
  'another portfolio': 'outra carteira'
  'another fund': 'outro fundo'
  'net assets': 'patrimônio líquido'
  'closed during the month': 'encerradas no mês'
  'a heading, or not a holding': 'título, ou não é posição'
  'not a holding ({block})': 'não é posição: {block}'
  "an option's row repeated without its name": 'linha de opção repetida sem o nome'
  'named after the file; --portfolio names it': 'a carteira leva o nome do arquivo'
  "dated from the file's name": 'a data vem do nome do arquivo'
  'holdings from sheets {names}': 'posições das abas {names}'
  'columns not used: {names}': 'colunas não usadas: {names}'
  'odd lots count as their shares: {names}':
    'os lotes fracionários contam como as suas ações: {names}'
  "a tax number in a portfolio's name is replaced by a label":
    'um CPF ou CNPJ no nome de uma carteira foi trocado por um rótulo'
  'column {name} was taken as buy or sell': 'a coluna {name} foi lida como compra ou venda'
  'cannot be valued, so the figures will be partial: {held:figures}':
    'sem avaliação, o que torna os números parciais: {held}'
  'with no stored trade to tell its share, gregas takes {held:figures}':
    'sem negócio gravado que indique a ação, o gregas supõe {held}'
  'a DI1 that is tomado gains when rates rise, and one that is doado when they fall':
    'um DI1 tomado ganha quando os juros sobem, e um doado, quando caem'
  'DI1 is read in PU: a buy gains when rates fall. If its side here is that of the rate, the sign is reversed: set di1_quantity = "rate" under [book], which holds for every portfolio':
    'O DI1 é lido em PU: uma compra ganha quando os juros caem. Se o lado aqui é o da taxa, o sinal está invertido: defina di1_quantity = "rate" em [book], o que vale para todas as carteiras'
  'DI1 is read by its rate, since di1_quantity = "rate" under [book]: a buy gains when rates rise. If its side here is that of the price, as is usual in position files, the sign is reversed':
    'O DI1 é lido em taxa, pois há di1_quantity = "rate" em [book]: uma compra ganha quando os juros sobem. Se o lado aqui é o do PU, como é usual em arquivos de posição, o sinal está invertido'
  # Why a file is refused
  '{file:file}: {cause:message}': 'O arquivo {file} foi recusado: {cause}'
  '{file:file}: {original:text}':
    'O arquivo {file} foi recusado. Mensagem original, em inglês: {original}'
  'sheet {name}: {cause:message}': 'aba {name}: {cause}'
  'line {line}: {cause:message}; positions load whole or not at all':
    'linha {line}: {cause}; as posições entram todas, ou nenhuma'
  'line {line}: {cause:message}': 'linha {line}: {cause}'
  'it is {cause:message}': 'é {cause}'
  'the file is empty': 'o arquivo está vazio'
  'the workbook is empty': 'a planilha está vazia'
  'a book with no holdings': 'uma carteira sem posições'
  'has the header of {kind} but no rows': 'tem o cabeçalho de {kind}, mas nenhuma linha'
  'holds {kind}, not a book of tickers and quantities':
    'contém {kind}, e não uma carteira de códigos e quantidades'
  'not a recognised file: no row is the header of {kinds} or of a known export':
    'formato não reconhecido: nenhuma linha é o cabeçalho de uma tabela ou exportação conhecida'
  'not a recognised file, or damaged: it holds binary data':
    'formato não reconhecido, ou arquivo danificado: contém dados binários'
  'not a recognised file, or damaged: binary data on line {line}':
    'formato não reconhecido, ou arquivo danificado: há dados binários na linha {line}'
  'looks like {kind} but has no column for {columns:figures}. Add what it lacks, or map another header to it in gregas.toml under [files.layouts.NAME]':
    'parece uma tabela de {kind}, mas não tem coluna para {columns}. Inclua o que falta, ou associe outro cabeçalho em gregas.toml, sob [files.layouts.NAME]'
  "looks like a book, with {ticker}, but no row heads its columns ticker (ativo) and quantity (quantidade). Put the holdings in one table under those headers, or export Posição from B3's investor area":
    'parece uma carteira, com {ticker}, mas falta o cabeçalho com ativo e quantidade. Ponha as posições numa só tabela sob esses títulos, ou exporte Posição na Área do Investidor da B3'
  'line {line} has {cell}, which may be {meanings:figures}, and nothing else in the file tells which. Say so with {flags:figures} (for every file: [files] {setting} in gregas.toml)':
    'a linha {line} tem {cell}, que pode ser {meanings}, e nada mais no arquivo diz qual. Indique com {flags} (para todos os arquivos: [files] {setting} em gregas.toml)'
  'a list of trades, not of holdings.': 'uma lista de negócios, e não de posições.'
  'a list of movements, not of holdings.': 'uma lista de movimentações, e não de posições.'
  'a list of income, not of holdings.': 'uma lista de proventos, e não de posições.'
  'a summary of trades, not of holdings.': 'um resumo de negócios, e não de posições.'
  "Export the holdings instead: in B3's investor area, Extratos, Posição":
    'Exporte as posições: na Área do Investidor da B3, Extratos, Posição'
  'intraday bars, not daily closes: export daily ones':
    'barras intradiárias, e não fechamentos diários: exporte as diárias'
  'the bond {name} has no clear maturity: write it as in LTN 2028-01-01':
    'o título {name} não tem vencimento claro: escreva-o como em LTN 2028-01-01'
  '{name} has a value and no quantity. Give the number held, under quantidade, or a proxy for it to follow':
    '{name} tem valor, mas não quantidade. Informe a quantidade, ou uma proxy que ele siga'
  'the total on line {line} is {total:figures}, but the quantities add to {sum:figures}':
    'o total da linha {line} é {total}, mas as quantidades somam {sum}'
  'an old (.xls) or password-protected workbook: save it as xlsx':
    'planilha antiga (.xls) ou protegida por senha: salve-a como xlsx'
  'an HTML page, not data: the download probably failed':
    'é uma página HTML, e não dados: o download deve ter falhado'
  'the workbook is cut short or damaged: {detail}': 'a planilha está incompleta ou danificada'
  'the Parquet file is cut short or damaged: {detail}':
    'o arquivo Parquet está incompleto ou danificado'
  'the zip is truncated or damaged: {detail}': 'o zip está incompleto ou danificado'
  "the zip is empty, which is B3's reply when it has no data":
    'o zip está vazio, que é a resposta da B3 quando não tem dados'
  'the zip holds {count} files ({names}): unzip it and load the folder':
    'o zip contém {count} arquivos ({names}): extraia-os e carregue a pasta'
  'the file is cut short: its last row, on line {line}, has {count} of {total} cells':
    'o arquivo está incompleto: a última linha, a {line}, tem {count} de {total} células'
  'truncated: it ends at line {line} with no trailer':
    'incompleto: termina na linha {line}, sem o registro final'
  'truncated or damaged: line {line} has {count} characters, not {length}':
    'incompleto ou danificado: a linha {line} tem {count} caracteres, e não {length}'
  'truncated: the trailer at line {line} counts {stated:figures} records, but the file has {count:figures}':
    'incompleto: o registro final, na linha {line}, conta {stated} registros, mas o arquivo tem {count}'
  'truncated or damaged XML on line {line}': 'XML incompleto ou danificado na linha {line}'

# The words among a list's figures, as regular expressions, replaced in this order.
within_figures:
  'and ([\d,]+) more': 'e mais \1'
  'the last of ([\d,]+) dates': 'a última de \1 datas'
  expired on: venceu em
  would buy: compraria
  would sell: venderia
  '\(is it': (seria
  worth: valendo
  long: comprada(s)
  short: vendida(s)
  at: a
  'on': em
  or: ou
  to: a
