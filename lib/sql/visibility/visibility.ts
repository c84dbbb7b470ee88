import type { EntityMetadata } from 'typeorm';
import { ConfigurationError } from '../../common/errors.js';
import { memo } from '../../common/memo.js';
import { passesRules } from '../compiler/compile.js';
import { type Predicate, predicate, toSql } from '../compiler/predicate.js';
import { Joins, Row } from '../compiler/row.js';
import type { Rule, Statement, StatementSettings, Visibility } from '../compiler/statement.js';
import { keyColumns } from '../model/paths.js';
import { entitiesInRules } from './needed-entities.js';

/** What decides which rows of one entity a caller may read. */
export interface EntityRules {
  readonly rules: readonly Rule[];
  /** An error to throw if rows of the entity are shown or linked to. Where it is only crossed, `rules` apply. */
  readonly failure?: { readonly error: unknown };
}

/** The visibility of an app with no policies and no `alwaysBackends`. */
export const EVERY_ROW: Visibility = {
  get unrestricted() {
    return this;
  },
  hasPolicies: false,
  load: () => Promise.resolve(),
  hasLoaded: () => true,
  rulesOf: () => [],
  loadedRules: () => [],
  hides: () => false,
  conditionAt: () => true,
};

/** The settings for SQL that names only columns of one table, and so needs no rules. */
export const OWN_COLUMNS: StatementSettings = { options: {}, visibility: EVERY_ROW, withDeleted: false };

/** The rules of one request. Each entity's are asked for once, and only when some SQL reads it. */
export class RuleSet implements Visibility {
  readonly unrestricted: Visibility;
  private readonly asked = new Map<EntityMetadata, Promise<EntityRules>>();
  /** An entity is here once the entities that its rules ask about are too. */
  private readonly loaded = new Map<EntityMetadata, readonly Rule[]>();

  constructor(
    private readonly ask: (entity: EntityMetadata) => Promise<EntityRules>,
    readonly hasPolicies: boolean,
  ) {
    const rulesOf = (entity: EntityMetadata): readonly Rule[] => this.rulesOf(entity);
    this.unrestricted = Object.assign(Object.create(EVERY_ROW) as Visibility, {
      rulesOf,
      loadedRules: () => this.loaded,
    });
  }

  async load(entities: Iterable<EntityMetadata>, { crossed = false } = {}): Promise<void> {
    for (const entity of new Set(entities)) {
      const { failure } = await this.loadOne(entity, []);
      if (failure && !crossed) throw failure.error;
    }
  }

  hasLoaded(entity: EntityMetadata): boolean {
    return this.loaded.has(entity);
  }

  rulesOf(entity: EntityMetadata): readonly Rule[] {
    const rules = entity.isJunction ? [] : this.loaded.get(entity);
    if (rules) return rules;
    throw new Error(`A query reached ${entity.name} before its rules were loaded. This is a bug in nestjs-filternaut.`);
  }

  loadedRules(): Iterable<readonly [EntityMetadata, readonly Rule[]]> {
    return this.loaded;
  }

  hides(entity: EntityMetadata): boolean {
    return this.rulesOf(entity).length > 0;
  }

  conditionAt(statement: Statement, entity: EntityMetadata, alias: string): Predicate {
    const rules = this.rulesOf(entity);
    const joins = new Joins(statement);
    const direct = passesRules(new Row(statement, entity, joins, alias), rules);
    if (joins.sql === '') return direct;

    // The condition goes into an ON clause, which cannot add joins. So a subquery finds the row again, and joins to that.
    const [again, ownJoins] = [statement.alias(), new Joins(statement)];
    const test = toSql(passesRules(new Row(statement, entity, ownJoins, again), rules));
    const sameRow = keyColumns(entity)
      .map(({ databaseName }) => statement.name(databaseName))
      .map((name) => `${again}.${name} = ${alias}.${name}`);
    const from = `${statement.table(entity)} ${again}${ownJoins.sql}`;
    return predicate(`EXISTS (SELECT 1 FROM ${from} WHERE ${[...sameRow, test].join(' AND ')})`, false);
  }

  /** `trail` holds the entities whose `visible()` led here. */
  private async loadOne(entity: EntityMetadata, trail: readonly EntityMetadata[]): Promise<EntityRules> {
    if (trail.includes(entity)) {
      const names = [...trail.slice(trail.indexOf(entity)), entity].map(({ name }) => name);
      throw new ConfigurationError(
        `The rules of ${names.join(' → ')} form a cycle through visible(). Write one of them out with Q().`,
      );
    }
    const found = await memo(this.asked, entity, () => this.ask(entity));
    if (!this.loaded.has(entity)) {
      for (const next of entitiesInRules(entity, found.rules)) await this.loadOne(next, [...trail, entity]);
      this.loaded.set(entity, found.rules);
    }
    return found;
  }
}
