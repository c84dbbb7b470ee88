import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { ConfigurationError } from '../../common/errors.js';
import { memo } from '../../common/memo.js';
import { type HttpRequest, isRecord, type PerRequest } from '../../common/types.js';
import { excerpt } from '../../common/wording.js';
import { isQ } from '../../q/q.js';
import { withAliases } from '../../sql/compiler/hidden-fields.js';
import { columnValueOf } from '../../sql/model/properties.js';
import { referenceOf } from '../../sql/writes/assign.js';
import { fieldRulesOf } from '../declarations/field-rules.js';
import { covers, entityNameOf, type FieldRules, type Policy } from '../declarations/policy.js';

/** A relation's preset is a row or an id. Only the key of a row is kept, since the rest may be stale. */
function presetValue(entity: EntityMetadata, path: string, value: unknown): unknown {
  const relation = entity.findRelationWithPropertyPath(path);
  if (!relation?.isWithJoinColumn || value === null) return value;
  return referenceOf(relation, (_, there) => (isRecord(value) ? columnValueOf(there, value) : value)) ?? undefined;
}

/** What the `fields` and the `presets` of the policies say for one request. Each function runs at most once. */
export class FieldAccess {
  private readonly results = new Map<PerRequest<unknown>, Promise<unknown>>();

  constructor(
    private readonly policies: readonly Policy[],
    private readonly request: HttpRequest,
  ) {}

  guards(entity: EntityMetadata): boolean {
    return fieldRulesOf(this.policies, entity).length > 0;
  }

  /** The paths of the columns and relations whose rule of this name says no. */
  async denied(entity: EntityMetadata, right: keyof FieldRules): Promise<ReadonlySet<string>> {
    const paths: string[] = [];
    for (const { path, policy, [right]: rule = true } of fieldRulesOf(this.policies, entity)) {
      const result = typeof rule === 'function' ? await this.run(rule) : rule;
      if (result === false) paths.push(path);
      if (typeof result === 'boolean') continue;
      const returned = isQ(result) ? 'a Q, but a field rule does not depend on the row' : excerpt(result);
      throw new ConfigurationError(
        `The "${right}" rule of ${entityNameOf(policy)}.${path} returned ${returned}. Return true or false.`,
      );
    }
    return withAliases(entity, paths);
  }

  /** The values of a new row, by their paths. */
  async presetsOf(entity: EntityMetadata): Promise<ReadonlyMap<string, unknown>> {
    const values = new Map<string, unknown>();
    for (const policy of this.policies.filter((given) => given.presets && covers(given, entity))) {
      const refuse = (problem: string): never => {
        throw new ConfigurationError(`The "presets" of ${entityNameOf(policy)} returned ${problem}`);
      };
      const add = (object: ObjectLiteral, prefix: string): void => {
        for (const [name, given] of Object.entries<unknown>(object)) {
          const [path, value] = [prefix + name, presetValue(entity, prefix + name, given)];
          if (value === undefined) refuse(`no value for "${path}". Refuse the request, or leave the key out.`);
          if (entity.hasEmbeddedWithPropertyPath(path) && isRecord(value)) add(value, `${path}.`);
          else if (
            entity.hasColumnWithPropertyPath(path) ||
            entity.findRelationWithPropertyPath(path)?.isWithJoinColumn
          ) {
            values.set(path, value);
          } else refuse(`"${path}", which is no column or to-one relation of ${entity.name}.`);
        }
      };
      const result = await this.run(policy.presets!);
      add(isRecord(result) ? result : refuse(`${excerpt(result)}. Return an object.`), '');
    }
    return values;
  }

  private run(rule: PerRequest<unknown>): Promise<unknown> {
    return memo(this.results, rule, async () => await rule(this.request));
  }
}
