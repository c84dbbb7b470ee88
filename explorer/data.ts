// Reading JSON whose shape is not known.

export type Row = Readonly<Record<string, unknown>>;

export const isRow = (value: unknown): value is Row =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export const isList = (value: unknown): value is readonly unknown[] => Array.isArray(value);

/** A key that comes from data may be `constructor`, so only own properties count. */
export function own<T>(object: Readonly<Record<string, T>> | undefined, key: string): T | undefined {
  return object && Object.hasOwn(object, key) ? object[key] : undefined;
}

/** The value at a dotted path. A key may itself hold a dot. */
export function valueAt(value: unknown, path: string): unknown {
  if (!isRow(value)) return undefined;
  const dot = path.indexOf('.');
  if (dot < 0 || Object.hasOwn(value, path)) return own(value, path);
  const inner = own(value, path.slice(0, dot));
  return inner === null ? null : valueAt(inner, path.slice(dot + 1));
}

export function textOf(value: unknown): string {
  if (value === null || value === undefined) return '';
  return typeof value === 'string' ? value : JSON.stringify(value);
}

const NAMING = [
  /^((full|display)_?)?name$/i,
  /^(first|last)_?name$/i,
  /^(title|label|subject)$/i,
  /(name|title|label|email)$/i,
];

/** What a person would call a row: the values of the fields that look like its name. */
export function labelOf(row: Row): string | undefined {
  const texts = Object.entries(row).filter(([, value]) => typeof value === 'string' && value !== '');
  const named = NAMING.map((pattern) => texts.filter(([name]) => pattern.test(name))).find(({ length }) => length > 0);
  return named
    ?.slice(0, 2)
    .map(([, value]) => value as string)
    .join(' ');
}
