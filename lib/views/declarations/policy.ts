import type { EntityMetadata, EntityTarget, ObjectLiteral } from 'typeorm';
import { ConfigurationError } from '../../common/errors.js';
import { type Awaitable, type HttpRequest, isRecord, type PerRequest } from '../../common/types.js';
import { group, type Q } from '../../q/q.js';
import type { EntityClass } from '../../q/q-types.js';
import { dataSourceOf } from '../../sql/typeorm/builder.js';

/** The kinds of write that a policy's `write` rule can tell apart. */
export type WriteKind = 'create' | 'update' | 'delete' | 'restore';

/**
 * What a `write` rule may return in order to tell the stored row from the result. A part that is left out allows all.
 *
 * @example
 * ```ts
 * const onlyDrafts: WriteRule = { before: Q({ published: false }), message: 'Only a draft can be edited.' };
 * ```
 */
export interface WriteRule {
  /** What the row must be like before an update, a delete or a restore. */
  readonly before?: Q | boolean;
  /** What it must be like after a create, an update or a restore. */
  readonly after?: Q | boolean;
  /** The text of the 403. */
  readonly message?: string;
}

/** Who may read and write one column or relation. Each rule is a boolean, or a function of the request that gives one. */
export interface FieldRules {
  /** Default true. */
  readonly read?: boolean | PerRequest<boolean>;
  /** Default true. A caller may write only what they may read. */
  readonly write?: boolean | PerRequest<boolean>;
}

/** The values that a new row gets. A relation takes a row or its id. */
export type Presets<T> = {
  readonly [Name in keyof T]?:
    | T[Name]
    | (NonNullable<Awaited<T[Name]>> extends { readonly id: infer Id }
        ? Id | { readonly id: Id }
        : NonNullable<T[Name]> extends object
          ? unknown
          : never);
};

type KeysOf<Value> = Value extends unknown ? keyof Value : never;

/** The compiler lets a function return more keys than its type has, so those of `presets` are checked apart. */
type KnownKeys<T, Keys> = [Keys] extends [keyof T]
  ? unknown
  : { readonly 'the entity has no such property': Exclude<Keys, keyof T> };

/** `read` and `write` are each a boolean, or a function of the request that gives a `Q` or a boolean. */
export interface PolicyRules<T = ObjectLiteral> {
  /** The rows that the caller may read, wherever a request reaches them. */
  readonly read: boolean | { rule(request: HttpRequest): Awaitable<Q | boolean> }['rule'];
  /** Those of them that the caller may write, both before and after the change. `action` is the name of the row action, if the write is one. Default: all. */
  readonly write?:
    | boolean
    | { rule(request: HttpRequest, kind: WriteKind, action?: string): Awaitable<Q | boolean | WriteRule> }['rule'];
  /** The rules of single columns and relations. A column of an embedded entity is named with a dot. */
  readonly fields?: { readonly [Name in keyof T & string as Name | `${Name}.${string}`]?: FieldRules };
  /** The values that each new row gets, whatever its body says. */
  readonly presets?: PerRequest<Presets<T>>;
}

/** The rules of one entity and of its subclasses. */
export interface Policy extends PolicyRules {
  readonly entity: EntityTarget<ObjectLiteral>;
}

const RULE_NAMES = ['read', 'write', 'fields', 'presets'];

const isRule = (rule: unknown): boolean => typeof rule === 'boolean' || typeof rule === 'function';

export const isPolicy = (value: unknown): value is Policy => isRecord(value) && 'entity' in value && isRule(value.read);

export function entityNameOf({ entity }: Policy): string {
  return typeof entity === 'string' ? entity : 'options' in entity ? entity.options.name : entity.name;
}

/**
 * States which rows of an entity a caller may read and write. Put it in the `policies` of `FilternautModule`. The
 * entity may be a base class.
 *
 * @example
 * ```ts
 * const albums = policy(Album, {
 *   read: (request: AuthedRequest) => or(Q({ published: true }), Q({ owner: request.user.id })),
 *   write: (request: AuthedRequest) => Q({ owner: request.user.id }),
 * });
 * ```
 */
export function policy<T extends object = ObjectLiteral, Given extends PerRequest<Presets<T>> = PerRequest<Presets<T>>>(
  entity: EntityClass<T> | EntityTarget<T>,
  rules: Omit<PolicyRules<NoInfer<T>>, 'presets'> & {
    readonly presets?: Given & KnownKeys<NoInfer<T>, KeysOf<Awaited<ReturnType<Given>>>>;
  },
): Policy {
  if (!(entity as unknown)) {
    throw new ConfigurationError('policy() needs an entity. If the entity is undefined, look for a circular import.');
  }
  const made = Object.freeze({ write: true, ...rules, entity }) as Policy;
  const name = entityNameOf(made);
  const unknown = Object.keys(rules).find((key) => !RULE_NAMES.includes(key));
  if (unknown !== undefined) {
    throw new ConfigurationError(
      `The policy of ${name} has "${unknown}", but takes only "read" and "write", "fields" and "presets".`,
    );
  }
  for (const rule of ['read', 'write'] as const) {
    if (isRule(made[rule])) continue;
    throw new ConfigurationError(
      `The "${rule}" rule of ${name} must be true, false, or a function that gives a Q or a boolean.`,
    );
  }
  for (const [field, given] of Object.entries<unknown>(made.fields ?? {})) {
    if (isRecord(given) && Object.entries(given).every(([key, rule]) => /^(?:read|write)$/.test(key) && isRule(rule))) {
      continue;
    }
    throw new ConfigurationError(
      `The field rules of ${name}.${field} must be { read, write }, each true, false, or a function that gives one of those.`,
    );
  }
  if ('presets' in made && typeof made.presets !== 'function') {
    throw new ConfigurationError(`The "presets" of ${name} must be a function of the request.`);
  }
  return made;
}

/** Whether the policy is for this entity or for a class that it extends. */
export function covers({ entity }: Policy, metadata: EntityMetadata): boolean {
  const dataSource = dataSourceOf(metadata);
  const own = dataSource.hasMetadata(entity) ? dataSource.getMetadata(entity) : undefined;
  const [base, { target }] = [own?.target ?? entity, metadata];
  return (
    own === metadata || (typeof base === 'function' && typeof target === 'function' && target.prototype instanceof base)
  );
}

/** The check of the option `requirePolicies`. */
export function requirePolicy(policies: readonly Policy[], entity: EntityMetadata): void {
  if (policies.some((candidate) => covers(candidate, entity))) return;
  throw new ConfigurationError(
    `This route reaches ${entity.name}, which has no policy, and "requirePolicies" is on. Add one. To open it to everyone, add policy(${entity.name}, { read: true }).`,
  );
}

/** What a rule of `false` stands for. */
export const NO_ROW = group('or', []);

/** Whether the policies may hide some rows of an entity, or of its subclasses. */
export function mayHideRows(policies: readonly Policy[], entity: EntityMetadata): boolean {
  return policies.some(
    (given) => given.read !== true && [entity, ...entity.childEntityMetadatas].some((kind) => covers(given, kind)),
  );
}
