import type { EntityMetadata } from 'typeorm';
import { memo } from '../../common/memo.js';
import { codecOf } from '../columns/codec.js';
import { isMany } from '../model/paths.js';
import { type Builder, type Column, entityOf, type Relation } from '../typeorm/builder.js';
import { leftJoin } from '../typeorm/joins.js';
import { type Predicate, predicate, toSql } from './predicate.js';
import type { Statement } from './statement.js';

/** A FROM clause that joins can be added to. `join` returns the new alias. */
interface FromClause {
  join(table: EntityMetadata, on: (alias: string) => string, key: string, many: boolean): string;
}

/** A FROM clause that we write ourselves. */
export class Joins implements FromClause {
  sql = '';

  constructor(private readonly statement: Statement) {}

  join(table: EntityMetadata, on: (alias: string) => string): string {
    return this.add('LEFT', table, on);
  }

  add(kind: 'LEFT' | 'INNER', table: EntityMetadata, on: (alias: string) => string): string {
    const alias = this.statement.alias();
    this.sql += ` ${kind} JOIN ${this.statement.table(table)} ${alias} ON ${on(alias)}`;
    return alias;
  }
}

/** Columns of one table, each with the equal column of the next. */
type ColumnPairs = readonly (readonly [here: Column, there: Column])[];

const forwards = (columns: readonly Column[]): ColumnPairs =>
  columns.map((column) => [column, column.referencedColumn!]);
const backwards = (columns: readonly Column[]): ColumnPairs =>
  columns.map((column) => [column.referencedColumn!, column]);

/** How a relation reaches its first table and, if that is a junction, how that reaches the target. */
export function joinColumnsOf(relation: Relation): { near: ColumnPairs; junction?: EntityMetadata; far?: ColumnPairs } {
  const owner = relation.isOwning ? relation : relation.inverseRelation!;
  if (!relation.isManyToMany) {
    return { near: relation.isOwning ? forwards(owner.joinColumns) : backwards(owner.joinColumns) };
  }
  const [near, far] = relation.isOwning
    ? [owner.joinColumns, owner.inverseJoinColumns]
    : [owner.inverseJoinColumns, owner.joinColumns];
  return { near: backwards(near), junction: owner.junctionEntityMetadata, far: forwards(far) };
}

/** Whether a foreign key may lead to a row that counts as missing: a soft-deleted or a hidden one. */
export function mayHide({ withDeleted, visibility }: Statement, metadata: EntityMetadata): boolean {
  return (metadata.deleteDateColumn !== undefined && !withDeleted) || visibility.hides(metadata);
}

/**
 * The conditions that every join and subquery of a table gets: not soft-deleted, of the right subclass, and not hidden.
 */
function rowConditions(statement: Statement, metadata: EntityMetadata, alias: string): string[] {
  const at = (column: Column): string => `${alias}.${statement.name(column.databaseName)}`;
  const { deleteDateColumn, discriminatorColumn, tableType } = metadata;
  const conditions: string[] = [];
  if (deleteDateColumn && !statement.withDeleted) conditions.push(`${at(deleteDateColumn)} IS NULL`);
  if (discriminatorColumn && tableType === 'entity-child') {
    const kinds = [metadata, ...metadata.childEntityMetadatas].map(({ discriminatorValue }) => discriminatorValue);
    conditions.push(`${at(discriminatorColumn)} IN (${statement.bindList(kinds)})`);
  }
  const readable = statement.visibility.conditionAt(statement, metadata, alias);
  return readable === true ? conditions : [...conditions, toSql(readable)];
}

/**
 * One row of an entity in a query. Joins are made on demand. From a track, `join(album).column(id)` gives
 * `track.albumId` with no join, while `join(album).column(title)` adds the LEFT JOIN. If albums can be hidden or
 * soft-deleted, `id` needs the join too.
 */
export class Row {
  /** Whether the app's own SQL has been given the alias, and so may read any column. */
  isAliasExposed = false;
  private readonly toOneRows = new Map<Relation, Row>();
  /** Set if the row counts as missing wherever this condition does not hold. */
  private presentIf: string | undefined;

  constructor(
    readonly statement: Statement,
    readonly metadata: EntityMetadata,
    private readonly from: FromClause,
    private table: string | (() => string),
    /** The row may be missing, which makes each of its columns NULL. */
    readonly optional = false,
    private readonly foreignKeys?: ReadonlyMap<string, () => string>,
    /** The columns that have been read from the table. */
    readonly columnsRead = new Set<Column>(),
  ) {}

  /** The main row of a builder, or that of one of its joins. What it joins is added to that builder. */
  static of(builder: Builder, statement: Statement, alias = builder.alias, metadata = entityOf(builder)): Row {
    const from: FromClause = { join: (table, on, key, many) => leftJoin(builder, table, on, key, many) };
    return new Row(statement, metadata, from, statement.name(alias));
  }

  private get alias(): string {
    return typeof this.table === 'string' ? this.table : (this.table = this.table());
  }

  /** The same row for another part of the statement, whose settings then apply to what is joined to it. */
  within(statement: Statement, metadata = this.metadata): Row {
    const row = new Row(
      statement,
      metadata,
      this.from,
      () => this.alias,
      this.optional,
      this.foreignKeys,
      this.columnsRead,
    );
    row.presentIf = this.presentIf;
    return row;
  }

  /** The same row, with every column NULL unless `condition` holds. */
  onlyIf(condition: Predicate): Row {
    if (condition === true) return this;
    const row = new Row(this.statement, this.metadata, this.from, () => this.alias, true, this.foreignKeys);
    row.presentIf = toSql(condition);
    return row;
  }

  /** The condition that `onlyIf` put on this row. */
  get isPresent(): Predicate {
    return this.presentIf === undefined || predicate(this.presentIf);
  }

  column(column: Column): string {
    const sql = this.bareColumn(column);
    return this.presentIf === undefined ? sql : `CASE WHEN ${this.presentIf} THEN ${sql} END`;
  }

  private bareColumn(column: Column): string {
    const foreignKey = this.foreignKeys?.get(column.databaseName);
    if (foreignKey) return foreignKey();
    if (column.isVirtualProperty && column.query) {
      this.isAliasExposed = true;
      return `(${this.statement.appSql(() => column.query!(this.alias))})`;
    }
    this.columnsRead.add(column);
    return `${this.alias}.${this.statement.name(column.databaseName)}`;
  }

  /** The related row, by LEFT JOIN. A to-one relation is joined once; a to-many one anew each time. */
  join(relation: Relation): Row {
    const { near, junction, far } = joinColumnsOf(relation);
    const { inverseEntityMetadata: target, propertyPath, createForeignKeyConstraints: enforced } = relation;
    if (junction) return this.follow(junction, near, propertyPath, 'many').follow(target, far!, propertyPath, 'key');
    if (isMany(relation)) return this.follow(target, near, propertyPath, 'many');
    return memo(this.toOneRows, relation, () =>
      this.follow(target, near, propertyPath, relation.isOwning && enforced ? 'key' : 'one'),
    );
  }

  /**
   * The row of `target` whose columns match `link`. `kind` is `key` if this row's side is an enforced foreign key,
   * `one` for any other to-one link, and `many` for a to-many one.
   */
  follow(
    target: EntityMetadata,
    link: ColumnPairs,
    name: string,
    kind: 'key' | 'one' | 'many',
    from = this.from,
    optional = true,
  ): Row {
    const { statement } = this;
    const table = (): string => {
      // What the link reads on this side is joined first.
      const pairs = link.map(([here, there]) => [this.column(here), statement.name(there.databaseName)]);
      const on = (alias: string): string =>
        [
          ...pairs.map(([here, there]) => `${alias}.${there} = ${here}`),
          ...rowConditions(statement, target, alias),
        ].join(' AND ');
      const key = [...pairs, name, target.name, statement.withDeleted, statement.visibility.hides(target)].join();
      return from.join(target, on, key, kind === 'many');
    };
    const isSameKey = kind === 'key' && link.every(([, there]) => codecOf(there).isExact);
    if (!isSameKey || target.tableType === 'entity-child' || mayHide(statement, target)) {
      return new Row(statement, target, this.from, optional ? table : table(), optional);
    }
    const foreignKeys = new Map(link.map(([here, there]) => [there.databaseName, () => this.column(here)]));
    return new Row(statement, target, this.from, table, optional, foreignKeys);
  }
}

/** A SELECT of a relation's rows: a subquery under one parent, or the query for the children of many. */
export class RelatedQuery {
  readonly row: Row;
  /** The parent's columns, each with the SQL of the column here that equals it. */
  readonly link: readonly (readonly [Column, string])[];
  private readonly joins: Joins;
  private readonly table: string;
  private readonly conditions: string[];

  constructor(
    statement: Statement,
    private readonly relation: Relation,
  ) {
    const { near, junction, far } = joinColumnsOf(relation);
    const first = junction ?? relation.inverseEntityMetadata;
    const alias = statement.alias();
    const joins = (this.joins = new Joins(statement));
    const inner: FromClause = { join: (table, on) => joins.add('INNER', table, on) };
    const start = new Row(statement, first, joins, alias);
    this.table = `${statement.table(first)} ${alias}`;
    this.conditions = rowConditions(statement, first, alias);
    this.link = near.map(([here, there]) => [here, start.column(there)]);
    this.row = far
      ? start.follow(relation.inverseEntityMetadata, far, relation.propertyPath, 'key', inner, false)
      : start;
  }

  /** The conditions that tie these rows to `parent`. */
  under(parent: Row): string[] {
    return this.link.map(([column, sql]) => `${sql} = ${parent.column(column)}`);
  }

  /**
   * The key of each row's parent, exactly as the parent's table stores it. A foreign key may differ from that, in case
   * for example.
   */
  parentKey(): RelatedQuery['link'] {
    if (this.link.every(([column]) => codecOf(column).isExact)) return this.link;
    const at = (alias: string, { databaseName }: Column): string => `${alias}.${this.row.statement.name(databaseName)}`;
    const on = (alias: string): string =>
      this.link.map(([column, sql]) => `${at(alias, column)} = ${sql}`).join(' AND ');
    const parent = this.joins.join(this.relation.entityMetadata, on);
    return this.link.map(([column]) => [column, at(parent, column)]);
  }

  /** Joins the rows that `other` has under `parent`. Call it once all that `other` must join has been read. */
  innerJoin(other: RelatedQuery, parent: Row): void {
    // What the link reads of `parent` is joined first.
    const on = other.under(parent).join(' AND ');
    this.joins.sql += ` INNER JOIN ${other.table} ON ${on}${other.joins.sql}`;
    this.conditions.push(...other.conditions);
  }

  /** The whole query. Call it last, once all that `row` must join has been read. */
  select(columns: string, conditions: readonly string[]): string {
    return `SELECT ${columns} FROM ${this.table}${this.joins.sql} WHERE ${[...conditions, ...this.conditions].join(' AND ')}`;
  }
}
