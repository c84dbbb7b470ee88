import type { ObjectLiteral } from 'typeorm';
import { ConfigurationError } from '../../common/errors.js';
import { allFinished } from '../../common/promises.js';
import { conditionsIn, isFromClient } from '../../q/q.js';
import type { AppliedQ } from '../builders/apply-q.js';
import { includesDeleted } from '../builders/create.js';
import { nameOfOrder, reversed, type SortKey, sortKeysOf } from '../builders/ordering.js';
import { countQuery, keysQuery, type RowRange, withKeys } from '../builders/page-query.js';
import { bindStored, type StoredValues } from '../compiler/keys.js';
import { all, type Predicate, predicate, toSql } from '../compiler/predicate.js';
import { Row } from '../compiler/row.js';
import { type Shape, shapeNamed } from '../compiler/slots.js';
import { Statement, type StatementSettings, type Visibility } from '../compiler/statement.js';
import { type Database, runQuery } from '../connection/database.js';
import { dialectOf } from '../dialects/index.js';
import { indexSeeks } from '../indexes/seeks.js';
import type { OrderTerm } from '../model/order-term.js';
import { keyColumns } from '../model/paths.js';
import type { Selection } from '../model/selection.js';
import type { SqlOptions } from '../options.js';
import { compileFrom } from '../plans/cache.js';
import { shapeOfSql } from '../plans/shapes.js';
import { type Builder, checkParameters, dataSourceOf, entityOf, toQuery } from '../typeorm/builder.js';
import { hasSubquery, narrow, rewriteClauses } from '../typeorm/clauses.js';
import { mayRepeatRows, selectOnly } from '../typeorm/joins.js';
import { ownRange } from '../typeorm/order.js';
import { type Fetched, fetchRows, type FetchSpec } from './fetch.js';
import type { Forecast } from './forecast.js';
import { segmentsAfter } from './keyset.js';
import { scanKeys, scanRows } from './scan.js';
import { type Weigh, weigherFor } from './weights.js';

/**
 * From this offset on, a page takes about as long as the count and is seldom the last. So the two run at the same time.
 */
const SLOW_OFFSET = 10_000;

export interface RowsOptions {
  readonly database: Database;
  readonly options: SqlOptions;
  /** It has loaded the rules of every entity in the ordering and the selection. */
  readonly visibility: Visibility;
  /** It has loaded the conditions of the selection's children. */
  readonly childConditions?: StatementSettings['childConditions'];
  /** The order of a builder that has none of its own. */
  readonly ordering?: readonly OrderTerm[];
  /** What to read. Without it, rows are entities. */
  readonly selection?: Selection;
  /** What earlier pages of the same kind tell of this one. It is told the result. */
  readonly forecast?: Forecast;
}

/** Where in the order to start: in one of the segments that {@link segmentsAfter} gives for a position. */
interface Start {
  readonly backwards: boolean;
  readonly position?: { readonly values: StoredValues; readonly segment: number; readonly shape: Shape };
}

type FetchOptions = Partial<Pick<FetchSpec, 'withPositions' | 'withCount' | 'isLikelyFull'>> & {
  readonly start?: Start;
};

const FROM_THE_TOP: Start = { backwards: false };

/** The entities that a builder finds, each once and in a total order, to be counted and read in parts. */
export class Rows {
  private readonly builder: Builder;
  private readonly settings: StatementSettings;
  private readonly database: Database;
  private knownKeys: readonly SortKey[] | undefined;

  constructor(
    builder: Builder,
    private readonly given: RowsOptions,
  ) {
    checkParameters(builder);
    this.builder = builder.clone();
    this.database = given.database;
    const { options, visibility, childConditions } = given;
    this.settings = { options, visibility, childConditions, withDeleted: includesDeleted(builder) };
  }

  /** For each sort key, its name with its direction, and whether it is part of the primary key. */
  get order(): { name: string; identifies: boolean }[] {
    const opaque = this.keys.find((key) => key.opaque);
    if (opaque) {
      throw new ConfigurationError(
        `A cursor cannot follow the builder's ordering by ${opaque.sql}. Order by a column or a computed field.`,
      );
    }
    const hidden = this.keys.find((key) => key.hidden);
    if (hidden) {
      throw new ConfigurationError(
        `A cursor would show "${hidden.name}", which a field rule hides, since the builder is ordered by it. Use @DefaultOrdering, which skips a hidden field.`,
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
    return (await this.fetch(ownRange(this.builder))).rows;
  }

  /** How many rows {@link Rows.all} would give, counting no further than `cap`. */
  async countAll(cap: number): Promise<number> {
    const { offset, limit = Infinity } = ownRange(this.builder);
    return Math.max((await this.count(offset + Math.min(cap, limit))) - offset, 0);
  }

  /** Whether they are read on a connection that the app gave, which may be in a transaction of the app's. */
  get usesGivenConnection(): boolean {
    return this.database.givenRunner(this.builder) !== undefined;
  }

  /** Whether {@link Rows.seek} works, and takes as little time at any position as at the first. */
  async seeksByIndex(): Promise<boolean> {
    // A database may run a subquery on its whole table, for each batch anew.
    if (this.isLimited || mayRepeatRows(this.builder.clone()) || hasSubquery(this.builder.clone())) return false;
    return indexSeeks(this.database.localEntity(entityOf(this.builder)), this.keys, this.settings.options);
  }

  /** Every row, in batches from one statement, if that alone can give all that is selected. */
  scan(size: number): AsyncIterable<ObjectLiteral[]> | undefined {
    const { selection } = this.given;
    return selection && scanRows(this.database, this.fetchOf(ownRange(this.builder)), selection, size);
  }

  /** The primary key of every row, in batches from one statement. */
  scanKeys(size: number): AsyncIterable<StoredValues[]> {
    return scanKeys(this.database, this.fetchOf(ownRange(this.builder)), size);
  }

  /** Tells how many rows are read with some of these. There is none if that is never more than `few`. */
  weigher(shown: Selection | undefined, few: number): Weigh | undefined {
    return weigherFor(this.database, this.builder, shown, few);
  }

  /** The rows that have these primary keys, in order. The keys have met the client's conditions, so those do not run again. */
  async withKeys(keys: readonly StoredValues[]): Promise<ObjectLiteral[]> {
    const builder = this.builder.clone();
    const isClients = ({ q }: AppliedQ): boolean => conditionsIn(q).length > 0 && conditionsIn(q).every(isFromClient);
    // Equal rows of a view share a key, and a condition may tell them apart.
    if (entityOf(builder).primaryColumns.length > 0) {
      rewriteClauses(builder, (origin) => (isClients(origin as AppliedQ) ? { sql: '1 = 1' } : undefined));
    }
    return (await new Rows(withKeys(builder, keys), this.given).fetch({ offset: 0, limit: undefined })).rows;
  }

  async slice(offset: number, limit: number, { withCount = false } = {}): Promise<Fetched> {
    this.checkUnlimited();
    const range = { offset, limit };
    if (!withCount) return this.fetch(range);
    const { forecast } = this.given;
    const start = performance.now();
    let fetched: Fetched;
    if (this.countsBesidePage(offset)) {
      // The count usually takes longer, so it starts first.
      const [count, page] = await allFinished([this.count(), this.fetch(range)]);
      fetched = Object.assign(page, { count });
    } else fetched = await this.fetch(range, { withCount, isLikelyFull: forecast?.isFull });
    forecast?.record(fetched.more, performance.now() - start);
    return fetched;
  }

  /** The rows that follow `position` or, going `backwards`, precede it. The nearest comes first. */
  async seek(position: StoredValues | undefined, limit: number, backwards: boolean): Promise<Fetched> {
    this.checkUnlimited();
    let found: Fetched = { rows: [], positions: [], more: false };
    for (const start of position ? this.startsAfter(position, backwards) : [{ backwards }]) {
      const next = await this.fetch({ offset: 0, limit: limit - found.rows.length }, { start, withPositions: true });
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
  async locate(position: StoredValues): Promise<StoredValues | undefined> {
    const { order } = this;
    const query = this.builder.clone();
    const statement = Statement.on(query, this.settings);
    const keys = this.keysOn(query, statement);
    const equals = ({ sql, type }: SortKey, index: number) =>
      !order[index]!.identifies || predicate(`${sql} = ${bindStored(statement, position[index], type)}`);
    narrow(query, toSql(all(keys.map(equals))));
    const columns = keys.map(
      ({ sql, type }, index) => [statement.dialect.rebindable(sql, type), `fn_at${index}`] as const,
    );
    const [raw] = await this.database.read(query, (runner) =>
      runQuery(runner, toQuery(selectOnly(query, columns).limit(1))),
    );
    return raw && columns.map(([, name]) => raw[name]);
  }

  /** How many there are, counting no further than `cap`. */
  async count(cap?: number): Promise<number> {
    const query = compileFrom(this.builder, this.settings, [shapeNamed(`count ${cap}`)], (builder, settings) =>
      countQuery(builder, cap, settings),
    );
    const [row] = await this.database.read(this.builder, (runner) => runQuery(runner, query));
    return Number(row!.fn_count);
  }

  /** The planner's guess at how many there are, on a database that gives one. */
  async estimate(): Promise<number | undefined> {
    const dialect = dialectOf(dataSourceOf(this.builder));
    if (!dialect.estimate) return undefined;
    const [sql, values] = keysQuery(this.builder).getQueryAndParameters();
    return this.database.read(this.builder, (runner) => dialect.estimate!(runner.query.bind(runner), sql, values));
  }

  /** The sort keys, for their names and types. Their SQL belongs to another query. */
  private get keys(): readonly SortKey[] {
    return (this.knownKeys ??= compileFrom(
      this.builder,
      this.settings,
      [shapeNamed('keys'), this.orderShape],
      (builder, settings) => ({
        sql: '',
        parameters: {},
        keys: this.keysOn(builder, Statement.on(builder, settings)),
      }),
    ).keys);
  }

  private get orderShape(): Shape {
    return shapeNamed(nameOfOrder(this.given.ordering ?? []));
  }

  private keysOn(builder: Builder, statement: Statement): SortKey[] {
    return sortKeysOf(builder, Row.of(builder, statement), this.given.ordering);
  }

  private startsAfter(values: StoredValues, backwards: boolean): Start[] {
    const keys = this.keys.map((key, index) => ({ ...(backwards ? reversed(key) : key), sql: `@${index}` }));
    let segments: Predicate[] = [];
    const shape = shapeOfSql(dataSourceOf(this.builder), this.settings.options, values, (statement) => {
      segments = segmentsAfter(statement, keys, values);
      return segments.map(toSql).join(';');
    });
    return segments.map((_, segment) => ({ backwards, position: { values, segment, shape } }));
  }

  /** Whether to count on a second connection while the page is read. */
  private countsBesidePage(offset: number): boolean {
    const { isFull = false, isQuick = false } = this.given.forecast ?? {};
    // A quick page that shows no relation leaves too little to do meanwhile.
    const isQuickerAsOne =
      isQuick && this.given.selection?.relations.size === 0 && dialectOf(dataSourceOf(this.builder)).defersSubqueries;
    return (offset >= SLOW_OFFSET || (isFull && !isQuickerAsOne)) && this.database.canOverlap(this.builder, 2);
  }

  private get isLimited(): boolean {
    const { offset, limit } = ownRange(this.builder);
    return offset > 0 || limit !== undefined;
  }

  private checkUnlimited(): void {
    if (this.isLimited) {
      throw new ConfigurationError(
        'The builder has a limit or an offset of its own. Remove it, or turn pagination off with @UsePagination(null).',
      );
    }
  }

  private fetch(range: RowRange, options?: FetchOptions): Promise<Fetched> {
    return this.database.read(this.builder, fetchRows(this.fetchOf(range, options), this.given.selection));
  }

  private fetchOf(
    range: RowRange,
    { start = FROM_THE_TOP, withPositions = false, withCount = false, isLikelyFull = false }: FetchOptions = {},
  ): FetchSpec {
    const { builder, settings } = this;
    const { backwards, position } = start;
    const order: FetchSpec['order'] = (clone, statement) => {
      const forwards = this.keysOn(clone, statement);
      const keys = backwards ? forwards.map(reversed) : forwards;
      if (!position) return { keys, where: true };
      const { values, segment: index } = position;
      return { keys, where: statement.bindValuesOf(values, () => segmentsAfter(statement, keys, values))[index]! };
    };
    const orderShapes = [
      this.orderShape,
      shapeNamed(`${backwards} ${position?.segment}`),
      ...(position ? [position.shape] : []),
    ];
    return { builder, settings, order, orderShapes, range, withPositions, withCount, isLikelyFull };
  }
}
