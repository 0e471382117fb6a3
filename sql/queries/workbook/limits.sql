FROM portfolio_limits WHERE date = $date ORDER BY portfolio, utilisation DESC NULLS FIRST, name
