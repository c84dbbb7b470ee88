import { Inject, Injectable } from '@nestjs/common';
import type { EntityManager, EntityTarget, ObjectLiteral, SelectQueryBuilder } from 'typeorm';
import { REGISTRY } from '../../backends/require-module.js';
import { ConfigurationError } from '../../common/errors.js';
import type { HttpRequest } from '../../common/types.js';
import { chooseFrom } from '../../common/wording.js';
import { withContext } from '../../sql/builders/apply-q.js';
import { applyRules } from '../../sql/builders/apply-rules.js';
import { aliasOf, withDeletedRoot } from '../../sql/builders/create.js';
import { whereInEntities } from '../../sql/builders/page-query.js';
import { hasKey } from '../../sql/model/properties.js';
import { type Builder, dataSourceOf, entityOf } from '../../sql/typeorm/builder.js';
import { hideConditions } from '../../sql/typeorm/clauses.js';
import { timeZoneFor } from '../declarations/options.js';
import type { WriteKind } from '../declarations/policy.js';
import { Access } from '../request/access.js';
import { hasStatus } from '../request/status.js';
import { allowNoRow } from '../writes/checks.js';
import type { Registry } from './registry.js';

/** The last argument of `PolicyService`'s methods. */
export interface PolicyServiceOptions {
  /** Runs the query, as in a transaction. Default: the one that the module option `manager` gives, or the entity's data source. */
  readonly manager?: EntityManager;
}

const KINDS = ['read', 'update', 'delete', 'restore'];

/**
 * Asks the policies outside a generic route: in a service, a queue worker or a unit test. The request may be any object
 * that your rules accept, such as `{ user }`.
 *
 * @example
 * ```ts
 * @Injectable()
 * class Digest {
 *   constructor(private readonly policies: PolicyService) {}
 *
 *   async countFor(user: User) {
 *     return (await this.policies.rows({ user }, Album)).getCount();
 *   }
 * }
 * ```
 */
@Injectable()
export class PolicyService {
  /** @internal */
  @Inject(REGISTRY) private readonly registry!: Registry;

  /** A builder of the rows that the caller may read. No `where` or `orWhere` that you add can widen it. */
  async rows<T extends ObjectLiteral>(
    request: object,
    entity: EntityTarget<T>,
    options: PolicyServiceOptions = {},
  ): Promise<SelectQueryBuilder<T>> {
    const { readable } = await this.open(request, entity, options);
    return hideConditions(readable) as SelectQueryBuilder<T>;
  }

  /**
   * Whether the caller may do this to the row as it is stored. Only the row's key is read. If the row is no instance of
   * its entity's class, name the `entity`.
   */
  async can(
    request: object,
    kind: 'read' | Exclude<WriteKind, 'create'>,
    row: ObjectLiteral,
    options: PolicyServiceOptions & { readonly entity?: EntityTarget<ObjectLiteral> } = {},
  ): Promise<boolean> {
    if (!KINDS.includes(kind)) throw new ConfigurationError(`can() has no kind "${kind}". ${chooseFrom(KINDS)}`);
    try {
      const { access, readable } = await this.open(request, options.entity ?? row.constructor, options);
      const metadata = entityOf(readable);
      if (!hasKey(metadata, row)) {
        throw new ConfigurationError(`can() needs a stored ${metadata.name}, but this one has no key.`);
      }
      const rules = kind === 'read' ? undefined : await access.policyRules(metadata, kind);
      if (rules && allowNoRow(rules)) return false;
      const among = kind === 'restore' ? withDeletedRoot(readable) : readable;
      const allowed = await applyRules(among, rules?.before ?? [], access.visibility('detail'));
      return await whereInEntities(allowed, [row]).cache(false).getExists();
    } catch (error) {
      // A rule may refuse by throwing one of Nest's exceptions.
      if (hasStatus(error, 401, 403)) return false;
      throw error;
    }
  }

  private async open(
    given: object,
    entity: EntityTarget<ObjectLiteral>,
    own: PolicyServiceOptions,
  ): Promise<{ access: Access; readable: Builder }> {
    const [request, { options: defaults, injector }] = [given as HttpRequest, this.registry];
    const manager = own.manager ?? defaults.manager?.(request) ?? injector.dataSourceWith(entity, undefined)?.manager;
    if (!manager || !dataSourceOf(manager).hasMetadata(entity)) {
      throw new ConfigurationError(
        'PolicyService was given no entity of this app. For a row that is a plain object, pass { entity } to can().',
      );
    }
    const metadata = dataSourceOf(manager).getMetadata(entity);
    const options = { ...defaults, timeZone: await timeZoneFor(defaults, request) };
    const access = new Access({ options, request });
    const visibility = access.visibility('detail');
    const table = withContext(manager.createQueryBuilder<ObjectLiteral>(metadata.target, aliasOf(metadata)), {
      options,
      visibility,
    });
    return { access, readable: await applyRules(table, await access.readRules(metadata), visibility) };
  }
}
