import type { Zone } from 'luxon';
import type { DataSource, EntityMetadata } from 'typeorm';
import { ErrorBag } from '../common/error-bag.js';
import { zoneOf } from '../fields/zones.js';
import type { Dialect } from './dialects/dialect.js';
import { dialectOf } from './dialects/index.js';
import type { SqlOptions } from './options.js';
import {
  type Builder,
  dataSourceOf,
  includesDeleted,
  type Parameters,
  parametersOf,
  type Query,
  renameParameters,
} from './typeorm.js';

let parameterCount = 0;

/** A name that no other builder has either, since users nest builders and merge their parameters. */
export function freshParameterName(): string {
  return `filternaut_${(parameterCount++).toString(36)}`;
}

/** What writing one piece of SQL needs: the database, the options, and the parameters bound so far. */
export class Statement {
  readonly dialect: Dialect;
  /** The values that their columns refuse. */
  readonly errors = new ErrorBag();
  private aliasCount = 0;

  constructor(
    readonly dataSource: DataSource,
    readonly options: SqlOptions,
    readonly withDeleted = false,
    readonly parameters: Parameters = {},
    /** For some entities, a query of the keys of the rows that relations may lead to. */
    readonly scopes?: ReadonlyMap<EntityMetadata, Query>,
  ) {
    this.dialect = dialectOf(dataSource);
  }

  /** A statement that binds its parameters on `builder`. */
  static on(builder: Builder, options: SqlOptions): Statement {
    return new Statement(dataSourceOf(builder), options, includesDeleted(builder), parametersOf(builder));
  }

  /** A statement that starts with these parameters, and binds its own apart from them. */
  fork(): Statement {
    return new Statement(this.dataSource, this.options, this.withDeleted, { ...this.parameters }, this.scopes);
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
    return `:${name}`;
  };

  bindList(values: readonly unknown[]): string {
    return `:...${this.bind(values).slice(1)}`;
  }

  /** The SQL of another query, whose parameters become this statement's under names of their own. */
  embed({ sql, parameters }: Query): string {
    const names = Object.entries(parameters).map(([name, value]) => [name, this.bind(value).slice(1)] as const);
    return renameParameters(sql, new Map(names));
  }

  alias(): string {
    return `fn_t${this.aliasCount++}`;
  }

  name(identifier: string): string {
    return this.dataSource.driver.escape(identifier);
  }

  table({ tablePath }: EntityMetadata): string {
    return tablePath
      .split('.')
      .map((part) => this.name(part))
      .join('.');
  }
}
