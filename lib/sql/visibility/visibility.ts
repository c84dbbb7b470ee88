import type { EntityMetadata } from 'typeorm';
import { ConfigurationError } from '../../common/errors.js';
import { memo } from '../../common/memo.js';
import type { HttpRequest, PerRequest } from '../../common/types.js';
import { excerpt } from '../../common/wording.js';
import { asFromClient, isQ, NO_CONDITION, type Q } from '../../q/q.js';
import { passesRules } from '../compiler/compile.js';
import { type Predicate, predicate, toSql } from '../compiler/predicate.js';
import { Joins, Row } from '../compiler/row.js';
import type { Need, Rule, Statement, StatementSettings, Visibility } from '../compiler/statement.js';
import { type FieldCondition, keyColumns } from '../model/paths.js';
import { isEntity, needsOfQ, needsOfRules } from './needs.js';

/** What decides which rows of one entity a caller may read. */
export interface EntityRules {
  readonly rules: readonly Rule[];
  /** The paths of its hidden columns and relations. */
  readonly hiddenFields?: ReadonlySet<string>;
  /** An error to throw if rows of the entity are shown or linked to. Where it is only crossed, `rules` apply. */
  readonly failure?: { readonly error: unknown };
}

/** Where the rules of one request come from. */
export interface RuleSource {
  readonly hasPolicies: boolean;
  readonly hasFieldRules: boolean;
  readonly request: HttpRequest;
  guardsFields(entity: EntityMetadata): boolean;
  rulesOf(entity: EntityMetadata): Promise<EntityRules>;
}

export const NO_FIELDS: ReadonlySet<string> = new Set();

function notLoaded(what: string): never {
  throw new Error(`A query reached ${what} before its rules were loaded. This is a bug in nestjs-filternaut.`);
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
  hasFieldRules: false,
  guardsFields: () => false,
  hiddenFieldsOf: () => NO_FIELDS,
  conditionsOf({ given, name }) {
    if (isQ(given)) return given;
    throw new ConfigurationError(`${name} is a function of the request, but this query has no request.`);
  },
};

/** For SQL that is only checked, and never runs. A function of the request gives no condition. */
export const DRY_RUN: Visibility = Object.assign(Object.create(EVERY_ROW) as Visibility, {
  conditionsOf: ({ given }: FieldCondition) => (isQ(given) ? given : NO_CONDITION),
});

/** The settings for SQL that names only columns of one table, and so needs no rules. */
export const OWN_COLUMNS: StatementSettings = { options: {}, visibility: EVERY_ROW, withDeleted: false };

/** The rules of one request. Each entity's are asked for once, and only when some SQL reads it. */
export class RuleSet implements Visibility {
  readonly unrestricted: Visibility;
  private readonly asked = new Map<EntityMetadata, Promise<EntityRules>>();
  /** An entity is here once the entities that its rules ask about are too. */
  private readonly loaded = new Map<EntityMetadata, readonly Rule[]>();

  private readonly hidden = new Map<EntityMetadata, ReadonlySet<string> | undefined>();
  private readonly askedConditions = new Map<PerRequest<Q>, Promise<Q>>();
  /** A function is here once all that its conditions need is too. */
  private readonly conditions = new Map<PerRequest<Q>, Q>();
  readonly hasPolicies: boolean;
  readonly hasFieldRules: boolean;

  constructor(private readonly source: RuleSource) {
    this.hasPolicies = source.hasPolicies;
    this.hasFieldRules = source.hasFieldRules;
    this.unrestricted = Object.assign(Object.create(EVERY_ROW) as Visibility, {
      rulesOf: (entity: EntityMetadata) => this.rulesOf(entity),
      conditionsOf: (given: FieldCondition) => this.conditionsOf(given),
      loadedRules: () => this.loaded,
    });
  }

  async load(needs: Iterable<Need>, { crossed = false } = {}): Promise<void> {
    for (const need of new Set(needs)) {
      if (!isEntity(need)) await this.loadCondition(need);
      else {
        const { failure } = await this.loadOne(need, []);
        if (failure && !crossed) throw failure.error;
      }
    }
  }

  hasLoaded(need: Need): boolean {
    return isEntity(need) ? this.loaded.has(need) : this.conditions.has(need.given as PerRequest<Q>);
  }

  rulesOf(entity: EntityMetadata): readonly Rule[] {
    return entity.isJunction ? [] : (this.loaded.get(entity) ?? notLoaded(entity.name));
  }

  guardsFields(entity: EntityMetadata): boolean {
    return this.source.guardsFields(entity);
  }

  hiddenFieldsOf(entity: EntityMetadata): ReadonlySet<string> {
    return this.guardsFields(entity) ? (this.hidden.get(entity) ?? notLoaded(entity.name)) : NO_FIELDS;
  }

  conditionsOf({ given, name }: FieldCondition): Q {
    return isQ(given) ? given : (this.conditions.get(given) ?? notLoaded(name));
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

  private async loadCondition({ given, name, metadata, options }: FieldCondition): Promise<void> {
    if (isQ(given)) return;
    const q = await memo(this.askedConditions, given, async () => {
      const result: unknown = await given(this.source.request);
      if (isQ(result)) return asFromClient(result);
      throw new ConfigurationError(`${name} returned ${excerpt(result)}. Return a Q.`);
    });
    await this.load(needsOfQ(metadata, q, options), { crossed: true });
    this.conditions.set(given, q);
  }

  /** `trail` holds the entities whose `visible()` led here. */
  private async loadOne(entity: EntityMetadata, trail: readonly EntityMetadata[]): Promise<EntityRules> {
    if (trail.includes(entity)) {
      const names = [...trail.slice(trail.indexOf(entity)), entity].map(({ name }) => name);
      throw new ConfigurationError(
        `The rules of ${names.join(' → ')} form a cycle through visible(). Write one of them out with Q().`,
      );
    }
    const found = await memo(this.asked, entity, () => this.source.rulesOf(entity));
    if (!this.loaded.has(entity)) {
      for (const next of needsOfRules(entity, found.rules).filter(isEntity)) {
        await this.loadOne(next, [...trail, entity]);
      }
      this.loaded.set(entity, found.rules);
      this.hidden.set(entity, found.hiddenFields);
    }
    return found;
  }
}
