import type { EntityMetadata } from 'typeorm';
import { ConfigurationError } from '../../common/errors.js';
import { memo } from '../../common/memo.js';
import { isRecord } from '../../common/types.js';
import { excerpt } from '../../common/wording.js';
import { isEmpty, isQ, NO_CONDITION, type Q } from '../../q/q.js';
import type { Rule, Visibility } from '../../sql/compiler/statement.js';
import { type EntityRules, EVERY_ROW, RuleSet } from '../../sql/visibility/visibility.js';
import { covers, entityNameOf, NO_ROW, type Policy, requirePolicy, type WriteKind } from '../declarations/policy.js';
import type { Purpose } from '../request/backends.js';
import { type RequestScope, rulesOfAlwaysBackends } from './always-backends.js';

/** What one request's caller may read and write, by the policies and by `alwaysBackends`. */
export class Access {
  private readonly outcomes = new Map<Policy, Map<WriteKind | 'read', Promise<Q>>>();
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

  /** The rules that the policies put on reading an entity, or on one kind of write. Those of its subclasses are among them. */
  async policyRules(entity: EntityMetadata, kind: WriteKind | 'read'): Promise<Rule[]> {
    const { policies = [], requirePolicies } = this.scope.route.options;
    if (requirePolicies) requirePolicy(policies, entity);
    const options = { ...this.scope.route.options, computed: undefined };
    const subclasses = entity.childEntityMetadatas.filter(({ tablePath }) => tablePath === entity.tablePath);
    const rules: Rule[] = [];
    for (const candidate of policies) {
      const covered = covers(candidate, entity) ? [undefined] : subclasses.filter((child) => covers(candidate, child));
      const q = covered.length > 0 ? await this.outcome(candidate, kind) : NO_CONDITION;
      if (!isEmpty(q)) rules.push(...covered.map((subclass) => ({ q, options, subclass })));
    }
    return rules;
  }

  /** Runs a rule, once. */
  private outcome(given: Policy, kind: WriteKind | 'read'): Promise<Q> {
    const { request } = this.scope;
    const { read, write = true } = given;
    const evaluate = async (): Promise<Q> => {
      let result: unknown;
      if (kind === 'read') result = typeof read === 'function' ? await read(request) : read;
      else result = typeof write === 'function' ? await write(request, kind) : write;
      if (typeof result === 'boolean') return result ? NO_CONDITION : NO_ROW;
      if (isQ(result)) return result;
      throw new ConfigurationError(
        `The "${kind === 'read' ? kind : 'write'}" rule of ${entityNameOf(given)} returned ${isRecord(result) ? 'an object that is no Q' : excerpt(result)}. Return a Q, true or false.`,
      );
    };
    return memo(
      memo(this.outcomes, given, () => new Map()),
      kind,
      evaluate,
    );
  }

  private async rulesOf(entity: EntityMetadata, purpose: Purpose): Promise<EntityRules> {
    const policyRules = await this.policyRules(entity, 'read');
    const { rules, failure } = await rulesOfAlwaysBackends(this.scope, entity, purpose);
    return { rules: [...rules, ...policyRules], failure };
  }
}
