// Which of a table's quantile columns make central bands.

const MOST_DRAWN = 4;

const spread = (items) =>
  items.length <= MOST_DRAWN
    ? items
    : Array.from(
        { length: MOST_DRAWN },
        (_, n) => items[Math.round((n * (items.length - 1)) / (MOST_DRAWN - 1))],
      );

const tidy = (percent) => Number(percent.toFixed(7));

/** `pairs` run from the widest in. `singles` are the levels with no partner, the median aside. */
export function levelsOf(row) {
  const columns = Object.keys(row).filter((name) => /^p[\d_]+$/.test(name) && row[name] != null);
  const byPercent = new Map(columns.map((name) => [Number(name.slice(1).replace("_", ".")), name]));
  const pairs = [];
  const singles = [];
  for (const [percent, column] of [...byPercent].sort(([a], [b]) => a - b)) {
    const partner = byPercent.get(tidy(100 - percent));
    if (!partner) singles.push({ percent, column });
    else if (percent < 50)
      pairs.push({ width: tidy(100 - 2 * percent), low: column, high: partner });
  }
  return { columns, pairs: spread(pairs), singles: spread(singles), median: byPercent.get(50) };
}
