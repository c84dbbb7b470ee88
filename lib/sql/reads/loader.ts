import type { EntityMetadata, ObjectLiteral, QueryRunner } from 'typeorm';
import { memo } from '../../common/memo.js';
import { toSql } from '../conditions/predicate.js';
import { type RawRow, run } from '../database.js';
import { valueOn } from '../expressions.js';
import { hydrator } from '../hydrate.js';
import { fingerprint, inChunks, keyIn, KEYS_PER_QUERY, type Stored } from '../keys.js';
import type { SqlOptions } from '../options.js';
import { isMany } from '../paths.js';
import { setterOf } from '../properties.js';
import { Joins, linksOf, Related, Row } from '../row.js';
import { Statement } from '../statement.js';
import { dataSourceOf, type Parameters, type Query, type Relation } from '../typeorm.js';
import { typeOf } from '../value-type.js';
import { defaultSortKeys, orderSql } from './ordering.js';
import type { Selection } from './selection.js';

export interface LoadOptions {
  readonly options: SqlOptions;
  readonly withDeleted: boolean;
  /** For some entities, a query of the keys of the rows that may be shown. */
  readonly scopes?: ReadonlyMap<EntityMetadata, Query>;
}

/** The children still to be read for one to-many relation, by their parent's key. */
interface Awaited {
  readonly relation: Relation;
  readonly selection: Selection;
  readonly parents: Map<string, { key: Stored; children: ObjectLiteral[] }>;
}

export const ROOT = 'fn_row';

/** The select list of one query, and the way from its rows to objects that are shaped like entities. */
export class Loader {
  readonly statement: Statement;
  readonly joins: Joins;
  private readonly aliases = new Map<string, string>();
  private readonly awaited: Awaited[] = [];

  constructor(
    private readonly runner: QueryRunner,
    private readonly load: LoadOptions,
    parameters: Parameters = {},
  ) {
    this.statement = new Statement(dataSourceOf(runner), load.options, load.withDeleted, parameters, load.scopes);
    this.joins = new Joins(this.statement);
  }

  get selectList(): string {
    return Array.from(this.aliases, ([sql, alias]) => `${sql} AS ${alias}`).join(', ');
  }

  /** The row that the FROM clause must call {@link ROOT}. */
  root(metadata: EntityMetadata): Row {
    return new Row(this.statement, metadata, this.joins, ROOT);
  }

  /** Adds an expression to the select list, and returns its name in the raw rows. */
  select(sql: string): string {
    return memo(this.aliases, sql, () => `c${this.aliases.size}`);
  }

  query(sql: string): Promise<RawRow[]> {
    return run(this.runner, { sql, parameters: this.statement.parameters });
  }

  /** Selects what `selection` needs of `row`, and returns what makes an object of it. Children follow in `finish`. */
  reader(row: Row, selection: Selection): (raw: RawRow) => ObjectLiteral {
    const { dialect, dataSource } = this.statement;
    const steps: ((raw: RawRow, object: ObjectLiteral) => void)[] = [];
    for (const column of selection.columns) {
      const type = typeOf(column);
      const [name, hydrate, set] = [
        this.select(dialect.readable(row.column(column), type)),
        hydrator(dataSource, type),
        setterOf(column),
      ];
      steps.push((raw, object) => set(object, hydrate(raw[name])));
    }
    for (const [property, path] of selection.computed) {
      const [name, hydrate] = [
        this.select(dialect.readable(valueOn(row, path).sql, path.type)),
        hydrator(dataSource, path.type),
      ];
      steps.push((raw, object) => (object[property] = hydrate(raw[name])));
    }
    for (const [relation, related] of selection.relations) {
      const [read, set] = [
        isMany(relation) ? this.children(row, relation, related) : this.neighbour(row, relation, related),
        setterOf(relation),
      ];
      steps.push((raw, object) => set(object, read(raw)));
    }
    const create = this.creator(row, selection);
    return (raw) => {
      const object = create(raw);
      for (const step of steps) step(raw, object);
      return object;
    };
  }

  /** Reads the children of all the objects made so far, in one query for each relation. */
  async finish(): Promise<void> {
    for (const { relation, selection, parents } of this.awaited) {
      const keys = Array.from(parents.values(), ({ key }) => key);
      for (const chunk of inChunks(keys, Math.floor(KEYS_PER_QUERY / (keys[0]?.length ?? 1)))) {
        const loader = new Loader(this.runner, this.load);
        const { statement } = loader;
        const related = new Related(statement, relation);
        const read = loader.reader(related.row, selection);
        const names = related.link.map(([column, sql]) =>
          loader.select(statement.dialect.rebindable(sql, typeOf(column))),
        );
        const order = orderSql(statement.dialect, defaultSortKeys(related.row));
        const rows = await loader.query(
          `${related.select(loader.selectList, [toSql(keyIn(statement, related.link, chunk))])} ORDER BY ${order}`,
        );
        for (const raw of rows) parents.get(fingerprint(names.map((name) => raw[name])))?.children.push(read(raw));
        await loader.finish();
      }
    }
  }

  private neighbour(parent: Row, relation: Relation, selection: Selection): (raw: RawRow) => ObjectLiteral | null {
    const row = parent.join(relation);
    const key = this.select(row.column(linksOf(relation).near[0]![1]));
    const read = this.reader(row, selection);
    return (raw) => (raw[key] === null ? null : read(raw));
  }

  private children(parent: Row, relation: Relation, selection: Selection): (raw: RawRow) => ObjectLiteral[] {
    const names = linksOf(relation).near.map(([column]) =>
      this.select(this.statement.dialect.rebindable(parent.column(column), typeOf(column))),
    );
    const parents: Awaited['parents'] = new Map();
    this.awaited.push({ relation, selection, parents });
    return (raw) => {
      const key = names.map((name) => raw[name]);
      return key.includes(null) ? [] : memo(parents, fingerprint(key), () => ({ key, children: [] })).children;
    };
  }

  private creator(row: Row, { whole, metadata }: Selection): (raw: RawRow) => ObjectLiteral {
    if (!whole) return () => ({});
    const name = metadata.discriminatorColumn && this.select(row.column(metadata.discriminatorColumn));
    return (raw) => {
      const kind = name
        ? metadata.childEntityMetadatas.find(({ discriminatorValue }) => discriminatorValue === raw[name])
        : undefined;
      return (kind ?? metadata).create(undefined, { fromDeserializer: true }) as ObjectLiteral;
    };
  }
}

/** Runs the listeners and subscribers that TypeORM runs on what it loads. */
export async function announce(runner: QueryRunner, selection: Selection, objects: ObjectLiteral[]): Promise<void> {
  if (selection.anyWhole) await runner.broadcaster.broadcast('Load', selection.metadata, objects);
}
