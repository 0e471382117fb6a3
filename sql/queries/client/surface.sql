-- One underlying's surface on one date.
FROM vol_surfaces WHERE date = $date AND underlying = $underlying ORDER BY expiry
