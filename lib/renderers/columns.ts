// Lays nested rows out as a table.
import { ConfigurationError } from '../common/errors.js';
import { isRecord } from '../common/types.js';
import type { ExportData, ExportRow } from './renderer.js';

/** The value at a path. A key may itself have dots, as the `customer.lastName` of a flat row does. */
function valueAt(object: unknown, path: string): unknown {
  if (!isRecord(object)) return null;
  if (Object.hasOwn(object, path)) return object[path];
  for (let dot = path.indexOf('.'); dot >= 0; dot = path.indexOf('.', dot + 1)) {
    const key = path.slice(0, dot);
    if (Object.hasOwn(object, key)) return valueAt(object[key], path.slice(dot + 1));
  }
  return null;
}

/** The path of each value that some of the rows have. An object is split into its members, unless `known` names it. */
export function columnsIn(rows: readonly ExportRow[], known: readonly string[], prefix = ''): string[] {
  if (!rows.every(isRecord)) {
    throw new ConfigurationError('An export needs each row to be an object. Return one from the serializer.');
  }
  return [...new Set(rows.flatMap(Object.keys))].flatMap((key) => {
    const path = prefix + key;
    const values = rows.map((row) => row[key] ?? null).filter((value) => value !== null);
    if (known.includes(path) || !values.every(isRecord)) return path;
    const inner = columnsIn(values, known, `${path}.`);
    const paths = inner.length > 0 ? inner : known.filter((column) => column.startsWith(`${path}.`));
    return paths.length > 0 ? paths : path;
  });
}

export function cellReader(columns: readonly string[]): ExportData['cellsOf'] {
  return (row) => columns.map((column) => valueAt(row, column));
}

/** For rows whose keys may vary. It throws for a value that has no column, so that none is lost in silence. */
export function checkedCellReader(columns: readonly string[]): ExportData['cellsOf'] {
  const cellsOf = cellReader(columns);
  return (row) => {
    const lost = columnsIn([row], columns).find((path) => !columns.includes(path) && valueAt(row, path) !== null);
    if (lost === undefined) return cellsOf(row);
    throw new ConfigurationError(
      `A row has "${lost}", but the first rows, which gave the export its columns, do not. Give every row the same keys, with null for a missing value.`,
    );
  };
}
