export function quantile(values, fraction) {
  const sorted = values.toSorted((a, b) => a - b);
  const position = (sorted.length - 1) * fraction;
  const [below, above] = [sorted[Math.floor(position)], sorted[Math.ceil(position)]];
  return below + (above - below) * (position % 1);
}

/** The median, and the quartiles as its spread. */
export function summarize(values) {
  const [low, median, high] = [0.25, 0.5, 0.75].map((fraction) => quantile(values, fraction));
  return { low, median, high, samples: values.length };
}

export const geomean = (values) => Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
