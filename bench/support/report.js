export const ABSENT = 'n/a';

export const number = (value) =>
  value.toLocaleString('en', { maximumSignificantDigits: 3, minimumSignificantDigits: 3 });
export const whole = (value) => Math.round(value).toLocaleString('en');
export const times = (ratio) => `${ratio.toFixed(2)}×`;
export const spread = ({ median, low, high }) => `${number(median)} (${number(low)}–${number(high)})`;

/** Prints a Markdown table under a heading and a sentence. All columns but the first hold numbers. */
export function printTable(heading, caption, header, rows) {
  const widths = header.map((_, column) => Math.max(4, ...[header, ...rows].map((row) => `${row[column]}`.length)));
  const line = (cells) =>
    `| ${cells.map((cell, column) => `${cell}`[column === 0 ? 'padEnd' : 'padStart'](widths[column])).join(' | ')} |`;
  const rule = widths.map((width, column) => '-'.repeat(width - 1) + (column === 0 ? '-' : ':'));
  console.log(['', `### ${heading}`, '', caption, '', ...[header, rule, ...rows].map(line)].join('\n'));
}
