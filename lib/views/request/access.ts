import type { EntityMetadata } from 'typeorm';
import { ConfigurationError } from '../../common/errors.js';
import { memo } from '../../common/memo.js';
import { isRecord } from '../../common/types.js';
import { excerpt } from '../../common/wording.js';
import { isEmpty, isQ, NO_CONDITION, type Q } from '../../q/q.js';
import type { Rule, Visibility } from '../../sql/compiler/statement.js';
import { type EntityRules, EVERY_ROW, RuleSet } from '../../sql/visibility/visibility.js';
import {
  covers,
  entityNameOf,
  NO_ROW,
  type Policy,
  requirePolicy,
  type WriteKind,
  type WriteRule,
} from '../declarations/policy.js';
import { type RequestScope, rulesOfAlwaysBackends } from './always-backends.js';
import type { Purpose } from './backends.js';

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

/** What one request's caller may read and write, by the policies and by `alwaysBackends`. */
export class Access {
  private readonly outcomes = new Map<Policy, Map<WriteKind | 'read', Promise<Verdict>>>();
  private readonly visibilities = new Map<Purpose, Visibility>();

  constructor(private readonly scope: RequestScope) {}

  /** Whether the app hides or protects any row. */
  get restricts(): boolean {
    const { policies, alwaysBackends, requirePolicies } = this.scope.route.options;
    return Boolean(policies?.length) || Boolean(alwaysBackends?.length) || requirePolicies === true;
  }

  visibility(purpose: Purpose): Visibility {
    if (!this.restricts) return EVERY_ROW;
    const hasPolicies = Boolean(this.scope.route.options.policies?.length);
    return memo(this.visibilities, purpose, () => new RuleSet((entity) => this.rulesOf(entity, purpose), hasPolicies));
  }

  /** The rules that the policies put on reading an entity. Those of its subclasses are among them. */
  async readRules(entity: EntityMetadata): Promise<readonly Rule[]> {
    return (await this.policyRules(entity, 'read')).before;
  }

  async policyRules(entity: EntityMetadata, kind: WriteKind | 'read'): Promise<WriteRules> {
    const { policies = [], requirePolicies } = this.scope.route.options;
    if (requirePolicies) requirePolicy(policies, entity);
    const options = { ...this.scope.route.options, computed: undefined };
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
    const { request, route } = this.scope;
    const { read, write = true } = given;
    const evaluate = async (): Promise<Verdict> => {
      let result: unknown;
      if (kind === 'read') result = typeof read === 'function' ? await read(request) : read;
      else result = typeof write === 'function' ? await write(request, kind, route.action?.row?.name) : write;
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
    const { rules, failure } = await rulesOfAlwaysBackends(this.scope, entity, purpose);
    return { rules: [...rules, ...policyRules], failure };
  }
}
