import type { ObjectLiteral } from 'typeorm';
import { ConfigurationError } from '../../common/errors.js';
import { includesDeleted } from '../builders/create.js';
import { bindStored, type Stored } from '../compiler/keys.js';
import { all, predicate, toSql } from '../compiler/predicate.js';
import { Row } from '../compiler/row.js';
import { Statement, type Visibility } from '../compiler/statement.js';
import { type Database, run } from '../connection/database.js';
import { keyColumns } from '../model/paths.js';
import type { SqlOptions } from '../options.js';
import { type Builder, checkParameters, entityOf, toQuery } from '../typeorm/builder.js';
import { narrow } from '../typeorm/clauses.js';
import { project } from '../typeorm/joins.js';
import { ownWindow } from '../typeorm/order.js';
import { type Fetched, fetchRows } from './fetch.js';
import { after } from './keyset.js';
import { type OrderTerm, reversed, type SortKey, sortKeysOf } from './ordering.js';
import { countQuery, type Cut, keysQuery } from './page-query.js';
import type { Selection } from './selection.js';

/** From here on a page takes about as long as the count and is seldom the last, so the count does not wait for it. */
const SLOW_OFFSET = 10_000;

export interface RowsOptions {
  readonly database: Database;
  readonly options: SqlOptions;
  /** It has loaded the rules of all that the ordering and the selection reach. */
  readonly visibility: Visibility;
  /** The order of a builder that has none of its own. */
  readonly ordering?: readonly OrderTerm[];
  /** What to read. Without it, rows are entities. */
  readonly selection?: Selection;
}

/** The entities that a builder finds, each once and in a total order, to be counted and read in parts. */
export class Rows {
  private readonly builder: Builder;
  private readonly statement: Statement;
  private readonly keys: readonly SortKey[];

  constructor(
    builder: Builder,
    private readonly settings: RowsOptions,
  ) {
    checkParameters(builder);
    this.builder = builder.clone();
    const { options, visibility } = settings;
    this.statement = Statement.on(this.builder, { options, visibility, withDeleted: includesDeleted(builder) });
    this.keys = sortKeysOf(this.builder, Row.of(this.builder, this.statement), settings.ordering);
  }

  /** For each sort key, its name with its direction, and whether it is part of the primary key. */
  get order(): { name: string; identifies: boolean }[] {
    const opaque = this.keys.find((key) => key.opaque);
    if (opaque) {
      throw new ConfigurationError(
        `A cursor cannot follow the builder's ordering by ${opaque.sql}. Order by a column or a computed field.`,
      );
    }
    const identity = keyColumns(entityOf(this.builder)).map(({ propertyPath }) => propertyPath);
    return this.keys.map(({ name, descending, nullable, nullsFirst }) => ({
      name: `${descending ? '-' : ''}${name}${nullable && nullsFirst ? ' nulls first' : ''}`,
      identifies: identity.includes(name),
    }));
  }

  /** Every row, within the builder's own limit if it has one. */
  async all(): Promise<ObjectLiteral[]> {
    return (await this.fetch({ keys: this.keys, where: true, ...ownWindow(this.builder) })).rows;
  }

  async slice(offset: number, limit: number, { withCount = false } = {}): Promise<Fetched> {
    this.checkUnlimited();
    const cut = { keys: this.keys, where: true, offset, limit };
    if (!withCount || offset < SLOW_OFFSET || !this.settings.database.canOverlap(this.builder)) {
      return this.fetch(cut, { withCount });
    }
    const [page, count] = await Promise.all([this.fetch(cut), this.count()]);
    return { ...page, count };
  }

  /** The rows that follow `position` or, going `backwards`, precede it. The nearest comes first. */
  async seek(position: Stored | undefined, limit: number, backwards: boolean): Promise<Fetched> {
    this.checkUnlimited();
    const keys = backwards ? this.keys.map(reversed) : this.keys;
    let found: Fetched = { rows: [], positions: [], more: false };
    for (const where of position ? after(this.statement, keys, position) : [true]) {
      const next = await this.fetch(
        { keys, where, offset: 0, limit: limit - found.rows.length },
        { withPositions: true },
      );
      found = {
        rows: [...found.rows, ...next.rows],
        positions: [...found.positions, ...next.positions],
        more: next.more,
      };
      if (found.more) break;
    }
    return found;
  }

  /** The present position of the row that has the primary key in `position`, if it is still among these. */
  async locate(position: Stored): Promise<Stored | undefined> {
    const { order, statement } = this;
    const query = this.builder.clone();
    const own = Statement.on(query, statement);
    const equals = ({ sql, type }: SortKey, index: number) =>
      !order[index]!.identifies || predicate(`${sql} = ${bindStored(own, position[index], type)}`);
    narrow(query, toSql(all(this.keys.map(equals))));
    const columns = this.keys.map(
      ({ sql, type }, index) => [statement.dialect.rebindable(sql, type), `fn_at${index}`] as const,
    );
    const [raw] = await this.settings.database.read(query, (runner) =>
      run(runner, toQuery(project(query, columns).limit(1))),
    );
    return raw && columns.map(([, name]) => raw[name]);
  }

  /** How many there are, counting no further than `cap`. */
  async count(cap?: number): Promise<number> {
    const query = countQuery(this.builder, cap);
    const [row] = await this.settings.database.read(this.builder, (runner) => run(runner, query));
    return Number(row!.fn_count);
  }

  /** The planner's guess at how many there are, on a database that gives one. */
  async estimate(): Promise<number | undefined> {
    const { dialect } = this.statement;
    if (!dialect.estimate) return undefined;
    const [sql, values] = keysQuery(this.builder).getQueryAndParameters();
    return this.settings.database.read(this.builder, (runner) =>
      dialect.estimate!(runner.query.bind(runner), sql, values),
    );
  }

  private checkUnlimited(): void {
    const { offset, limit } = ownWindow(this.builder);
    if (offset > 0 || limit !== undefined) {
      throw new ConfigurationError(
        'The builder has a limit or an offset of its own. Remove it, or turn pagination off with @UsePagination(null).',
      );
    }
  }

  private fetch(cut: Cut, { withPositions = false, withCount = false } = {}): Promise<Fetched> {
    const { builder, statement: load } = this;
    const { database, selection } = this.settings;
    return database.read(builder, (runner) =>
      fetchRows({ runner, builder, cut, load, withPositions, withCount }, selection),
    );
  }
}
