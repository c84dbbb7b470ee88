import type { DataSource } from 'typeorm';
import type { Catalogue, IndexNeed, ProposedIndex, Table } from '../dialects/catalogue.js';
import { catalogueOf } from '../dialects/catalogues.js';
import { quoteName } from '../typeorm/driver.js';
import { indexName } from './names.js';
import { serves } from './serves.js';

/** A need, and the filter, ordering or relation (`use`) that causes it. */
export interface Demand<Use> {
  readonly need: IndexNeed;
  readonly use: Use;
  /** The needs of all the conditions that it is ORed with. If one of them has no index, every row is read anyway. */
  readonly alternatives?: readonly (IndexNeed | undefined)[];
}

export interface MissingIndex<Use> {
  readonly table: string;
  readonly columns: readonly string[];
  readonly sql: string;
  readonly uses: readonly Use[];
}

/** A demand that no index serves, with the index that would. */
interface Unmet<Use> extends Demand<Use> {
  readonly proposal: ProposedIndex;
}

const isServed = ({ indexes }: Table, need: IndexNeed): boolean => indexes.some((index) => serves(index, need));

function proposalFor(table: Table, need: IndexNeed): ProposedIndex | undefined {
  const proposal = need.keys.every(({ column }) => table.columns.includes(column)) ? table.propose(need) : undefined;
  return proposal && serves(proposal, need) ? proposal : undefined;
}

function unmetOf<Use>(catalogue: Catalogue, table: Table, demands: readonly Demand<Use>[]): Unmet<Use>[] {
  const canBeServed = (need: IndexNeed | undefined): boolean =>
    need !== undefined && (isServed(table, need) || proposalFor(table, need) !== undefined);
  return demands.flatMap(({ need: whole, use, alternatives = [] }) => {
    const need = whole.operation === 'order' ? catalogue.indexableOrder(whole) : whole;
    if (!need || isServed(table, need)) return [];
    const isRequired = need.operation === 'words' && catalogue.requiresFullTextIndex;
    const proposal = isRequired || alternatives.every(canBeServed) ? proposalFor(table, need) : undefined;
    return proposal ? [{ need, use, proposal }] : [];
  });
}

/**
 * Drops each proposal that the others make needless, the narrowest first. For a filter and an ordering on `price`, the
 * proposals are `(price)` and `(price, id)`. The second serves both, so the first is dropped.
 */
function fewestProposals(unmet: readonly Unmet<unknown>[]): ProposedIndex[] {
  const proposals = [...new Map(unmet.map(({ proposal }) => [proposal.sql(''), proposal])).values()];
  const kept = new Set(proposals);
  for (const proposal of proposals.toSorted((one, other) => one.keys.length - other.keys.length)) {
    kept.delete(proposal);
    if (!unmet.every(({ need }) => [...kept].some((other) => serves(other, need)))) kept.add(proposal);
  }
  return proposals.filter((proposal) => kept.has(proposal));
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
    const proposals = fewestProposals(unmet);
    for (const proposal of proposals) {
      const columns = proposal.keys.map(({ column }) => column!);
      const name = indexName(entity.tableName, columns, [...table.takenNames, ...advisedNames]);
      advisedNames.push(name);
      const uses = unmet.filter(({ need }) => serves(proposal, need)).map(({ use }) => use);
      missing.push({ table: tablePath, columns, sql: proposal.sql(quoteName(dataSource, name)), uses });
    }
  }
  return missing;
}
