import { ConfigurationError } from '../../common/errors.js';
import { nameOfOrder } from '../builders/ordering.js';
import { rangeSql, type RowRange, withRange } from '../builders/page-query.js';
import { shapeNamed } from '../compiler/slots.js';
import type { StatementSettings } from '../compiler/statement.js';
import { type Database, type RawRow, runQuery } from '../connection/database.js';
import type { Path } from '../model/paths.js';
import { compileFrom } from '../plans/cache.js';
import { lengthPrefixed, uniqueIdOf } from '../plans/shapes.js';
import { type Builder, checkParameters, type Query } from '../typeorm/builder.js';
import { ownRange } from '../typeorm/order.js';
import { type Grouping, type GroupQuery, groupQuery, type ResultField, TOTAL } from './group-query.js';

/** One group, with its values and its measures by name, as a reply shows them. */
export type GroupRow = Record<string, unknown>;

/** Text that is equal for groupings that have the same SQL. */
function nameOfGrouping({ groups, measures, ordering }: Grouping, { options }: StatementSettings): string {
  const nameOfMeasure = (path: Path | undefined): string => {
    const { name, of, where } = path?.aggregate ?? {};
    return `${name} ${lengthPrefixed(of?.text ?? '')}${uniqueIdOf(where?.given ?? path?.sql)}`;
  };
  return [
    `groups ${options.timeZone} ${options.storageTimeZone}`,
    ...groups.map(
      ({ name, path, period, nulls, order }) =>
        `${lengthPrefixed(name)}${lengthPrefixed(path.text)}${period} ${nulls} ${order}`,
    ),
    'measures',
    ...measures.map(({ name, path }) => lengthPrefixed(name) + nameOfMeasure(path)),
    nameOfOrder(ordering),
  ].join();
}

/** The groups of a builder's entities in a total order, to be counted and read in parts. */
export class Groups {
  private readonly query: GroupQuery;

  /** `settings` has loaded the rules of every entity in the groups and the measures. */
  constructor(
    private readonly database: Database,
    private readonly builder: Builder,
    grouping: Grouping,
    private readonly settings: StatementSettings,
  ) {
    checkParameters(builder);
    const { offset, limit } = ownRange(builder);
    if (offset > 0 || limit !== undefined) {
      throw new ConfigurationError(
        'The builder has a limit or an offset of its own, so its rows cannot be grouped. Remove it.',
      );
    }
    const shape = shapeNamed(nameOfGrouping(grouping, settings));
    this.query = compileFrom(builder, settings, [shape], (own, given) => groupQuery(own, grouping, given));
  }

  async all(): Promise<GroupRow[]> {
    return (await this.slice(0, undefined)).rows;
  }

  /** Up to `limit` groups from `offset` on. Unless there are none, it also tells how many there are in all. */
  async slice(offset: number, limit: number | undefined): Promise<{ rows: GroupRow[]; more: boolean; count?: number }> {
    const range: RowRange = { offset, limit };
    const { sql, parameters } = this.query;
    const raws = await this.run(withRange({ sql: sql + rangeSql(range), parameters }, range));
    return {
      rows: this.rowsOf(raws.slice(0, limit)),
      more: raws.length > (limit ?? Infinity),
      count: raws[0] && Number(raws[0][TOTAL]),
    };
  }

  /** Every group, in batches from one statement. It holds a connection until the last is read. */
  async *scan(size: number): AsyncIterable<GroupRow[]> {
    for await (const raws of this.database.scan(this.builder, this.query, size)) yield this.rowsOf(raws);
  }

  /** How many groups there are, or `cap` if that is less. */
  async count(cap = Infinity): Promise<number> {
    const { unordered, parameters } = this.query;
    const [raw] = await this.run({ sql: `SELECT COUNT(*) AS ${TOTAL} FROM (${unordered}) fn_groups`, parameters });
    return Math.min(Number(raw![TOTAL]), cap);
  }

  private run(query: Query): Promise<RawRow[]> {
    return this.database.read(this.builder, (runner) => runQuery(runner, query));
  }

  private rowsOf(raws: readonly RawRow[]): GroupRow[] {
    const readers = this.query.fields.map((field) => [field.name, this.readerOf(field)] as const);
    return raws.map((raw) => Object.fromEntries(readers.map(([name, read]) => [name, read(raw)])));
  }

  private readerOf({ columns }: ResultField): (raw: RawRow) => unknown {
    const presenters = columns.map(({ codec }) => codec.presenter(this.settings.options));
    return (raw) => {
      const index = columns.findIndex(({ alias }) => raw[alias] !== null);
      if (index < 0) return null;
      const { alias, codec, read } = columns[index]!;
      const value = codec.hydrate(read ? read(raw[alias] as string) : raw[alias]);
      return presenters[index] ? presenters[index](value) : value;
    };
  }
}
