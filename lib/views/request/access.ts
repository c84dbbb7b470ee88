import type { EntityMetadata } from 'typeorm';
import { ConfigurationError } from '../../common/errors.js';
import { memo } from '../../common/memo.js';
import { type HttpRequest, isRecord } from '../../common/types.js';
import { excerpt } from '../../common/wording.js';
import { isEmpty, isQ, NO_CONDITION, type Q } from '../../q/q.js';
import type { Rule, Visibility } from '../../sql/compiler/statement.js';
import { type EntityRules, EVERY_ROW, RuleSet } from '../../sql/visibility/visibility.js';
import type { ZonedOptions } from '../declarations/options.js';
import {
  covers,
  entityNameOf,
  NO_ROW,
  type Policy,
  requirePolicy,
  type WriteKind,
  type WriteRule,
} from '../declarations/policy.js';
import type { Purpose } from './backends.js';
import { FieldAccess } from './field-access.js';

/** What one rule of one policy has said. A `read` rule has one condition for both moments. */
interface Verdict {
  readonly before: Q;
  readonly after: Q;
  readonly message?: string;
}

/** The rules of one kind of write on one entity. */
export interface WriteRules {
  readonly before: readonly Rule[];
  readonly after: readonly Rule[];
  readonly message: string | undefined;
}

const ruleName = (given: Policy, kind: WriteKind | 'read'): string =>
  `The "${kind === 'read' ? kind : 'write'}" rule of ${entityNameOf(given)}`;

function conditionOf(result: unknown, name: string): Q {
  if (typeof result === 'boolean') return result ? NO_CONDITION : NO_ROW;
  if (isQ(result)) return result;
  throw new ConfigurationError(
    `${name} returned ${isRecord(result) ? 'an object that is no Q' : excerpt(result)}. Return a Q, true or false.`,
  );
}

function verdictOf(result: unknown, kind: WriteKind | 'read', name: string): Verdict {
  const keys = kind !== 'read' && isRecord(result) ? Object.keys(result) : [];
  const hasMoments =
    keys.some((key) => key !== 'message') && keys.every((key) => ['before', 'after', 'message'].includes(key));
  const { before, after, message } = hasMoments
    ? { before: true, after: true, ...(result as WriteRule) }
    : ({ before: result, after: result } as WriteRule);
  return {
    before: kind === 'create' ? NO_CONDITION : conditionOf(before, name),
    after: kind === 'delete' ? NO_CONDITION : conditionOf(after, name),
    message,
  };
}

/** Whose rights are asked about, and under which options. */
interface Caller {
  readonly options: ZonedOptions;
  readonly request: HttpRequest;
  /** The name of the row action under way. */
  readonly action?: string;
  /** Some computed field may be a function of the request. */
  readonly asksRequest?: boolean;
  /** The rules of `alwaysBackends`. */
  otherRules?(this: void, entity: EntityMetadata, purpose: Purpose): Promise<EntityRules>;
}

/** What one request's caller may read and write, by the policies and by `alwaysBackends`. */
export class Access {
  /** Whether any SQL may depend on the caller. */
  readonly restricts: boolean;
  /** There are none unless some policy has `fields` or `presets`. */
  readonly fields: FieldAccess | undefined;
  private readonly outcomes = new Map<Policy, Map<WriteKind | 'read', Promise<Verdict>>>();
  private readonly visibilities = new Map<Purpose, Visibility>();

  constructor(private readonly caller: Caller) {
    const { policies = [], alwaysBackends = [], requirePolicies = false } = caller.options;
    this.restricts = policies.length + alwaysBackends.length > 0 || requirePolicies || caller.asksRequest === true;
    this.fields = policies.some(({ fields, presets }) => fields ?? presets)
      ? new FieldAccess(policies, caller.request)
      : undefined;
  }

  visibility(purpose: Purpose): Visibility {
    if (!this.restricts) return EVERY_ROW;
    const {
      fields,
      caller: { options, request },
    } = this;
    return memo(
      this.visibilities,
      purpose,
      () =>
        new RuleSet({
          request,
          hasPolicies: Boolean(options.policies?.length),
          hasFieldRules: fields !== undefined,
          guardsFields: (entity) => fields?.guards(entity) ?? false,
          rulesOf: (entity) => this.rulesOf(entity, purpose),
        }),
    );
  }

  /** The rules that the policies put on reading an entity. Those of its subclasses are among them. */
  async readRules(entity: EntityMetadata): Promise<readonly Rule[]> {
    return (await this.policyRules(entity, 'read')).before;
  }

  async policyRules(entity: EntityMetadata, kind: WriteKind | 'read'): Promise<WriteRules> {
    const { policies = [], requirePolicies } = this.caller.options;
    if (requirePolicies) requirePolicy(policies, entity);
    const options = { ...this.caller.options, computed: undefined };
    const subclasses = entity.childEntityMetadatas.filter(({ tablePath }) => tablePath === entity.tablePath);
    const rules = { before: [] as Rule[], after: [] as Rule[], message: undefined as string | undefined };
    for (const candidate of policies) {
      const covered = covers(candidate, entity) ? [undefined] : subclasses.filter((child) => covers(candidate, child));
      if (covered.length === 0) continue;
      const verdict = await this.outcome(candidate, kind);
      for (const moment of ['before', 'after'] as const) {
        if (isEmpty(verdict[moment])) continue;
        rules[moment].push(
          ...covered.map((subclass) => ({ q: verdict[moment], options, subclass, name: ruleName(candidate, kind) })),
        );
        rules.message ??= verdict.message;
      }
    }
    return rules;
  }

  /** Runs a rule, once. */
  private outcome(given: Policy, kind: WriteKind | 'read'): Promise<Verdict> {
    const { request, action } = this.caller;
    const { read, write = true } = given;
    const evaluate = async (): Promise<Verdict> => {
      let result: unknown;
      if (kind === 'read') result = typeof read === 'function' ? await read(request) : read;
      else result = typeof write === 'function' ? await write(request, kind, action) : write;
      return verdictOf(result, kind, ruleName(given, kind));
    };
    return memo(
      memo(this.outcomes, given, () => new Map()),
      kind,
      evaluate,
    );
  }

  private async rulesOf(entity: EntityMetadata, purpose: Purpose): Promise<EntityRules> {
    const policyRules = await this.readRules(entity);
    const { rules = [], failure } = (await this.caller.otherRules?.(entity, purpose)) ?? {};
    const hiddenFields = this.fields?.guards(entity) ? await this.fields.denied(entity, 'read') : undefined;
    return { rules: [...rules, ...policyRules], hiddenFields, failure };
  }
}
