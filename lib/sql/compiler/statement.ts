import type { Zone } from 'luxon';
import type { DataSource, EntityMetadata } from 'typeorm';
import { zoneOf } from '../../fields/zones.js';
import type { Q } from '../../q/q.js';
import type { Dialect } from '../dialects/dialect.js';
import { dialectOf } from '../dialects/index.js';
import type { ChildConditions } from '../model/child-criteria.js';
import type { FieldCondition } from '../model/paths.js';
import type { SqlOptions } from '../options.js';
import {
  type Builder,
  dataSourceOf,
  parametersOf,
  type Query,
  type QueryParameters,
  renameParameters,
} from '../typeorm/builder.js';
import { quoteName, quoteTable } from '../typeorm/driver.js';
import type { Predicate } from './predicate.js';
import type { Slots } from './slots.js';

// The ESM and CommonJS builds count together, since both may bind parameters on one builder.
const counter = ((globalThis as Record<symbol, { next: number } | undefined>)[Symbol.for('filternaut.parameters')] ??= {
  next: 0,
});

/** A name that no other builder has either, since users nest builders and merge their parameters. */
export function freshParameterName(): string {
  return `filternaut_${(counter.next++).toString(36)}`;
}

/** One test that a row must pass: a tree of conditions, or being among the keys that a query finds. */
export type Rule =
  | {
      readonly q: Q;
      readonly options: SqlOptions;
      /** Set if the rule is only for the rows of this subclass. */
      readonly subclass?: EntityMetadata;
      /** Set if the app declared it, so that a value which its column refuses is the app's mistake. */
      readonly name?: string;
    }
  | { readonly keys: Query };

/** What must be loaded before some SQL can be written: an entity's rules, or a function of the request. */
export type Need = EntityMetadata | FieldCondition;

/** What tells whether a path reads a field that is hidden. */
export interface FieldMask {
  /** The paths of an entity's hidden columns and relations. */
  hiddenFieldsOf(entity: EntityMetadata): ReadonlySet<string>;
  /** The conditions of a computed field in this request. */
  conditionsOf(given: FieldCondition): Q;
}

/** Which rows and fields of each entity a caller may read. Rules may be async and the compiler is not, so `load` must come first.
 */
export interface Visibility extends FieldMask {
  /** The same rules for the app's own conditions: nothing is hidden from those, but `visible()` can ask about one. */
  readonly unrestricted: Visibility;
  /** Whether the app has any policy. */
  readonly hasPolicies: boolean;
  /**
   * Loads the rules of entities. Set `crossed` if SQL only passes through them, and no row of them is shown or linked
   * to.
   */
  load(needs: Iterable<Need>, options?: { readonly crossed?: boolean }): Promise<void>;
  hasLoaded(need: Need): boolean;
  /** Whether any field of any entity may be hidden. */
  readonly hasFieldRules: boolean;
  /** Whether some field of the entity may be hidden. Its rules must then be loaded for `hiddenFieldsOf`. */
  guardsFields(entity: EntityMetadata): boolean;
  /** Throws if the entity's rules are not loaded. */
  rulesOf(entity: EntityMetadata): readonly Rule[];
  loadedRules(): Iterable<readonly [EntityMetadata, readonly Rule[]]>;
  /** Whether some rows of the entity may be hidden. */
  hides(entity: EntityMetadata): boolean;
  /** The condition under which the row that has this alias is not hidden. */
  conditionAt(statement: Statement, entity: EntityMetadata, alias: string): Predicate;
}

/** What decides the SQL of a statement, besides what it asks for. */
export interface StatementSettings {
  readonly options: SqlOptions;
  readonly visibility: Visibility;
  /** Relations lead to soft-deleted rows too. */
  readonly withDeleted: boolean;
  /** Given if a selection may have criteria for its children. */
  readonly childConditions?: ChildConditions;
  /** Given if the SQL is to be cached for other requests. */
  readonly slots?: Slots;
}

/** What writing one piece of SQL needs: the database, the settings, and the parameters bound so far. */
export class Statement implements StatementSettings {
  readonly dialect: Dialect;
  readonly options: SqlOptions;
  readonly visibility: Visibility;
  readonly withDeleted: boolean;
  readonly slots: Slots | undefined;

  constructor(
    readonly dataSource: DataSource,
    settings: StatementSettings,
    readonly parameters: QueryParameters = {},
    private readonly aliases = { count: 0 },
  ) {
    this.dialect = dialectOf(dataSource);
    this.options = settings.options;
    this.visibility = settings.visibility;
    this.withDeleted = settings.withDeleted;
    this.slots = settings.slots;
  }

  /** A statement that binds its parameters on `builder`. */
  static on(builder: Builder, settings: StatementSettings): Statement {
    return new Statement(dataSourceOf(builder), settings, parametersOf(builder));
  }

  /** Writes a part of the same SQL under other settings. */
  with(changes: Partial<StatementSettings>): Statement {
    const { options = this.options, visibility = this.visibility, withDeleted = this.withDeleted } = changes;
    return new Statement(
      this.dataSource,
      { options, visibility, withDeleted, slots: this.slots },
      this.parameters,
      this.aliases,
    );
  }

  get timeZone(): Zone {
    return zoneOf(this.options.timeZone);
  }

  get storageZone(): Zone {
    return zoneOf(this.options.storageTimeZone ?? this.dialect.driverZone);
  }

  readonly bind = (value: unknown): string => {
    const name = freshParameterName();
    this.parameters[name] = value;
    this.slots?.recordParameter(name, value);
    return `:${name}`;
  };

  /** Runs `write`, which binds the values of one condition, key list or position. */
  bindValuesOf<T>(owner: object, write: () => T): T {
    return this.slots ? this.slots.bindValuesOf(owner, write) : write();
  }

  /**
   * Runs a function of the app's that writes SQL. It may write other SQL for the next request, so the result is not
   * cached.
   */
  appSql(write: () => string): string {
    if (this.slots) this.slots.isReusable = false;
    return write();
  }

  bindList(values: readonly unknown[]): string {
    return `:...${this.bind(values).slice(1)}`;
  }

  /** The SQL of another query, whose parameters become this statement's under names of their own. */
  embed({ sql, parameters }: Query): string {
    const names = Object.entries(parameters).map(([name, value]) => [name, this.bind(value).slice(1)] as const);
    return this.appSql(() => renameParameters(sql, new Map(names)));
  }

  alias(): string {
    return `fn_t${this.aliases.count++}`;
  }

  name(identifier: string): string {
    return quoteName(this.dataSource, identifier);
  }

  table(metadata: EntityMetadata): string {
    return quoteTable(this.dataSource, metadata);
  }
}
