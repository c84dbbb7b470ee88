import type { EntityMetadata } from 'typeorm';
import type { BaseFilterBackend } from '../../backends/base.backend.js';
import { FILTER_INPUT, NO_FILTER_INPUT } from '../../backends/context.js';
import { ConfigurationError, isUnknownPathError } from '../../common/errors.js';
import { memo } from '../../common/memo.js';
import type { HttpRequest } from '../../common/types.js';
import { isRecord } from '../../common/types.js';
import { excerpt } from '../../common/wording.js';
import { group, isEmpty, isQ, NO_CONDITION, type Q } from '../../q/q.js';
import { withContext } from '../../sql/builders/apply-q.js';
import { builderFor } from '../../sql/builders/create.js';
import type { Rule, Visibility } from '../../sql/compiler/statement.js';
import type { Database } from '../../sql/connection/database.js';
import { type Builder, isUnknownProperty } from '../../sql/typeorm/builder.js';
import { rulesFrom, unknownColumnIn } from '../../sql/visibility/restrict.js';
import { type EntityRules, EVERY_ROW, RuleSet } from '../../sql/visibility/visibility.js';
import { LOGGER } from '../logger.js';
import { instancesOf, type Purpose, runBackend, runsFor } from '../request/backends.js';
import { hasStatus } from '../request/status.js';
import type { Route } from '../routes/route.js';
import { covers, entityNameOf, type Policy, requirePolicy, type WriteKind } from './policy.js';

export const NO_ROW = group('or', []);

/** For the `alwaysBackends` of each app, the warnings that have been logged. */
const warned = new WeakMap<object, Set<string>>();

/** What one request's caller may read and write, by the policies and by `alwaysBackends`. */
export class Access {
  private readonly outcomes = new Map<Policy, Map<WriteKind | 'read', Promise<Q>>>();
  private readonly visibilities = new Map<Purpose, Visibility>();

  constructor(
    private readonly route: Route,
    private readonly request: HttpRequest,
    private readonly database: Database,
  ) {}

  /** Whether the app hides or protects any row. */
  get restricts(): boolean {
    const { policies, alwaysBackends, requirePolicies } = this.route.options;
    return Boolean(policies?.length) || Boolean(alwaysBackends?.length) || requirePolicies === true;
  }

  visibility(purpose: Purpose): Visibility {
    if (!this.restricts) return EVERY_ROW;
    const hasPolicies = Boolean(this.route.options.policies?.length);
    return memo(this.visibilities, purpose, () => new RuleSet((entity) => this.rulesOf(entity, purpose), hasPolicies));
  }

  async alwaysBackends(purpose: Purpose): Promise<BaseFilterBackend[]> {
    const { route, request } = this;
    const backends = await instancesOf({ route, request }, route.options.alwaysBackends ?? []);
    return backends.filter((backend) => runsFor(backend, purpose));
  }

  /** The rules that the policies put on reading an entity, or on one kind of write. Those of its subclasses are among them. */
  async policyRules(entity: EntityMetadata, kind: WriteKind | 'read'): Promise<Rule[]> {
    const { policies = [], requirePolicies } = this.route.options;
    if (requirePolicies) requirePolicy(policies, entity);
    const options = { ...this.route.options, computed: undefined };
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
    const { request } = this;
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

  /** Runs `alwaysBackends` on a builder of all the entity's rows, and adds the policies' rules to what they did. */
  private async rulesOf(entity: EntityMetadata, purpose: Purpose): Promise<EntityRules> {
    const { route, request, database } = this;
    const policyRules = await this.policyRules(entity, 'read');
    const backends = await this.alwaysBackends(purpose);
    if (backends.length === 0) return { rules: policyRules };

    const view = await route.injector.get(route.controller, request);
    const builderContext = { options: route.options, runner: (builder: Builder) => database.givenRunner(builder) };
    let builder = FILTER_INPUT.set(withContext(builderFor(entity), builderContext), NO_FILTER_INPUT);
    let failure: EntityRules['failure'];
    for (const backend of backends) {
      let error: unknown;
      try {
        const narrowed = await runBackend({ request, view }, backend, builder);
        error = await unknownColumnIn(database, narrowed);
        if (!error) builder = narrowed;
      } catch (thrown) {
        if (hasStatus(thrown, 401, 403)) return { rules: [{ q: NO_ROW, options: {} }], failure: { error: thrown } };
        if (!isUnknownPathError(thrown) && !isUnknownProperty(thrown)) throw thrown;
        error = thrown;
      }
      if (!error) continue;
      failure ??= { error };
      this.warnOnce(
        `${backend.constructor.name} is in "alwaysBackends", but names a column that ${entity.name} lacks. So it hides no row of ${entity.name} from filters, orderings and computed fields. Have it check entityOf(builder).`,
      );
    }
    return { rules: [...rulesFrom(builder), ...policyRules], failure };
  }

  private warnOnce(message: string): void {
    const logged = memo(warned, this.route.options.alwaysBackends!, () => new Set());
    if (!logged.has(message)) LOGGER.warn(message);
    logged.add(message);
  }
}
