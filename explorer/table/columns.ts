import { isRow, own, type Row, valueAt } from '../data.js';
import type { Link, Resource } from '../description.js';
import { titleOf } from '../words.js';

export type Fields = Pick<Resource, 'types' | 'links'>;

export interface Column {
  /** Its dotted path in a row. */
  readonly path: string;
  readonly title: string;
  readonly isNumber: boolean;
  /** It is shown only if a person chooses it. */
  readonly isSpare: boolean;
  /** The related row that its value names, which is at `path` in the row. */
  readonly owner?: { readonly path: string; readonly link: Link };
}

/** A related or embedded row gives a column for each field. Any other object is one value. */
function pathsIn(row: Row, prefix: string, declared: readonly string[]): string[] {
  return Object.entries(row).flatMap(([name, value]) => {
    const path = prefix + name;
    const spreads = isRow(value) && declared.some((other) => other.startsWith(`${path}.`));
    return spreads ? pathsIn(value, `${path}.`, declared) : [path];
  });
}

const parentOf = (path: string): string => path.slice(0, Math.max(0, path.lastIndexOf('.')));

/** The columns of some rows. `prefix` is where those rows lie in the resource's own, as in `lines.`. */
export function columnsOf(rows: readonly Row[], { types, links }: Fields, prefix = ''): Column[] {
  const declared = Object.keys(types);
  const found = [...new Set(rows.flatMap((row) => pathsIn(row, prefix, declared)))];
  const place = (path: string): number => (declared.includes(path) ? declared.indexOf(path) : declared.length);
  // A relation that is null in one row and an object in another needs no column of its own.
  const paths = found
    .filter((path) => !found.some((other) => other.startsWith(`${path}.`)))
    .sort((a, b) => place(a) - place(b));
  return paths.map((whole) => {
    const path = whole.slice(prefix.length);
    const parent = parentOf(path);
    const link = parent === '' ? undefined : own(links, prefix + parent);
    const keyPath = `${prefix}${parent}.${link?.field ?? 'id'}`;
    const others =
      parent === '' ? [] : paths.filter((other) => parentOf(other) === prefix + parent && other !== keyPath);
    const kind = own(types, whole)?.kind;
    const isNumber = kind ? /integer|number/.test(kind) : rows.some((row) => typeof valueAt(row, path) === 'number');
    const standsForParent = others.length === 1 && others[0] === whole && /\.(name|title)$/.test(path);
    return {
      path,
      title: titleOf(standsForParent ? parent.split('.').at(-1)! : path),
      isNumber: isNumber && !own(links, whole) && !own(types, whole)?.many,
      isSpare: whole === keyPath && others.length > 0,
      owner: link && whole === (others[0] ?? keyPath) ? { path: parent, link } : undefined,
    };
  });
}

/** The chosen columns, or the usual ones if no chosen one exists. */
export function shownAmong(columns: readonly Column[], chosen: readonly string[] = []): Column[] {
  const shown = columns.filter(({ path }) => chosen.includes(path));
  return shown.length > 0 ? shown : columns.filter(({ isSpare }) => !isSpare);
}
