import type { DataSource } from 'typeorm';
import type { Catalogue, Draft, Need, Table } from '../dialects/catalogue.js';
import { catalogueOf } from '../dialects/catalogues.js';
import { indexName } from './names.js';
import { serves } from './serves.js';

/** A need, and what has it. */
export interface Demand<Use> {
  readonly need: Need;
  readonly use: Use;
  /** The needs of all the conditions that it is ORed with. If one of them has no index, every row is read anyway. */
  readonly alternatives?: readonly (Need | undefined)[];
}

export interface MissingIndex<Use> {
  readonly table: string;
  readonly columns: readonly string[];
  readonly sql: string;
  readonly uses: readonly Use[];
}

/** A demand that no index serves, with the index that would. */
interface Unmet<Use> extends Demand<Use> {
  readonly draft: Draft;
}

const isServed = ({ indexes }: Table, need: Need): boolean => indexes.some((index) => serves(index, need));

function draftFor(table: Table, need: Need): Draft | undefined {
  const draft = need.keys.every(({ column }) => table.columns.includes(column)) ? table.draft(need) : undefined;
  return draft && serves(draft, need) ? draft : undefined;
}

function unmetOf<Use>(catalogue: Catalogue, table: Table, demands: readonly Demand<Use>[]): Unmet<Use>[] {
  const canBeServed = (need: Need | undefined): boolean =>
    need !== undefined && (isServed(table, need) || draftFor(table, need) !== undefined);
  return demands.flatMap(({ need: whole, use, alternatives = [] }) => {
    const need = whole.operation === 'order' ? catalogue.indexableOrder(whole) : whole;
    if (!need || isServed(table, need)) return [];
    const isRequired = need.operation === 'words' && catalogue.requiresFullTextIndex;
    const draft = isRequired || alternatives.every(canBeServed) ? draftFor(table, need) : undefined;
    return draft ? [{ need, use, draft }] : [];
  });
}

/**
 * Drops each draft that the others make needless, the narrowest first. For a filter and an ordering on `price`, the
 * drafts are `(price)` and `(price, id)`. The second serves both, so the first is dropped.
 */
function fewestDrafts(unmet: readonly Unmet<unknown>[]): Draft[] {
  const drafts = [...new Map(unmet.map(({ draft }) => [draft.sql(''), draft])).values()];
  const kept = new Set(drafts);
  for (const draft of drafts.toSorted((one, other) => one.keys.length - other.keys.length)) {
    kept.delete(draft);
    if (!unmet.every(({ need }) => [...kept].some((other) => serves(other, need)))) kept.add(draft);
  }
  return drafts.filter((draft) => kept.has(draft));
}

/** Reads the tables of one data source, and returns the indexes that its demands lack. */
export async function missingIndexes<Use>(
  dataSource: DataSource,
  demands: readonly Demand<Use>[],
): Promise<MissingIndex<Use>[]> {
  const catalogue = catalogueOf(dataSource);
  const missing: MissingIndex<Use>[] = [];
  const advisedNames: string[] = [];
  // The classes of a single-table hierarchy share a table.
  for (const tablePath of [...new Set(demands.map(({ need }) => need.entity.tablePath))].sort()) {
    const own = demands.filter(({ need }) => need.entity.tablePath === tablePath);
    const { entity } = own[0]!.need;
    const table = await catalogue.read(entity);
    if (!table) continue;
    const unmet = unmetOf(catalogue, table, own);
    const drafts = fewestDrafts(unmet);
    for (const draft of drafts) {
      const columns = draft.keys.map(({ column }) => column!);
      const name = indexName(entity.tableName, columns, [...table.takenNames, ...advisedNames]);
      advisedNames.push(name);
      const uses = unmet.filter(({ need }) => serves(draft, need)).map(({ use }) => use);
      missing.push({ table: tablePath, columns, sql: draft.sql(dataSource.driver.escape(name)), uses });
    }
  }
  return missing;
}
