// Sorting, filtering and unfolding. The page reads whole without it.
for (const figure of document.querySelectorAll("figure.sortable")) {
  const body = figure.querySelector("tbody");
  const rows = [...body.rows];
  const headers = [...figure.querySelector("thead tr:last-child").cells];
  const search = figure.querySelector("input");
  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

  // A cell's number is in data-order, since its text follows the language.
  const key = (cell) => {
    if ("order" in cell.dataset) return Number(cell.dataset.order);
    return ["", "–"].includes(cell.textContent) ? null : cell.textContent;
  };
  headers.forEach((header, place) => header.addEventListener("click", () => {
    const keyed = rows.map((row) => [key(row.cells[place]), row]);
    const known = keyed.filter(([value]) => value !== null);
    const isText = known.some(([value]) => typeof value === "string");
    const before = header.getAttribute("aria-sort");
    const sign = (before ? before === "descending" : isText) ? 1 : -1;
    known.sort(([a], [b]) => sign * (isText ? a.localeCompare(b) : a - b));
    body.append(...[...known, ...keyed.filter(([value]) => value === null)].map(([, row]) => row));
    for (const other of headers) other.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  }));

  search.addEventListener("input", () => {
    const wanted = plain(search.value).split(/[,;]/).map((each) => each.trim()).filter(Boolean);
    for (const row of rows) {
      const text = plain([...row.cells].map((cell) => cell.textContent).join("\n"));
      row.hidden = wanted.length > 0 && !wanted.some((each) => text.includes(each));
    }
    const shown = rows.filter((row) => !row.hidden).length;
    figure.querySelector("output").value = shown.toLocaleString(document.documentElement.lang);
  });
  search.hidden = false;
}

const folds = [...document.querySelectorAll("details")];
for (const link of document.querySelectorAll("nav a")) {
  link.addEventListener("click", () => {
    document.querySelector(`${link.hash} details`)?.setAttribute("open", "");
  });
}
let closed = [];
addEventListener("beforeprint", () => {
  closed = folds.filter((fold) => !fold.open);
  for (const fold of closed) fold.open = true;
});
addEventListener("afterprint", () => {
  for (const fold of closed) fold.open = false;
});
