// The controller's `checkVersion`.
import type { EntityMetadata } from 'typeorm';
import { ErrorBag } from '../../common/error-bag.js';
import { ConfigurationError, type Errors, RequestError } from '../../common/errors.js';
import { isRecord } from '../../common/types.js';
import { isBlank } from '../../params/params.js';
import { placeUnder, valueIn } from '../../serializers/body-paths.js';
import type { ModelSerializer } from '../../serializers/model-serializer.js';
import { bodyKeyOf } from '../../serializers/options.js';
import type { Submission } from '../../serializers/submission.js';
import { codecOf } from '../../sql/columns/codec.js';
import { keyField } from '../../sql/columns/fields.js';
import { typeOf } from '../../sql/columns/type-of.js';
import { columnValueOf } from '../../sql/model/properties.js';
import type { SqlOptions } from '../../sql/options.js';
import type { Column } from '../../sql/typeorm/builder.js';
import { hooksOf } from '../hooks/generic.controller.js';
import type { RequestContext } from '../request/context.js';

const STALE = 'The row has changed since this version was read. Read it again.';

/** The 409 for a body whose version is not the stored one. */
export class StaleVersion extends RequestError {
  constructor(errors: Errors) {
    super(409, STALE, { errors, code: 'stale' });
  }
}

/** The version in the bodies of one entity. */
export class VersionField {
  private constructor(
    /** Its place in a body, which is where a reply shows it. */
    readonly name: string,
    readonly column: Column,
    private readonly options: SqlOptions,
  ) {}

  /** There is none unless the controller checks versions and the entity has one. */
  static of(
    context: RequestContext,
    { versionColumn: column }: EntityMetadata,
    serializer: ModelSerializer | undefined,
  ): VersionField | undefined {
    if (!hooksOf(context).checkVersion || !column?.isSelect) return undefined;
    return new VersionField(bodyKeyOf(serializer?.options, column.propertyPath), column, context.route.options);
  }

  /** The version that a body gives for its stored row, if it gives one. A malformed one joins the body's errors. */
  sentIn({ body, instance, errors }: Submission): unknown {
    if (!instance || !isRecord(body)) return undefined;
    return errors.attempt(() => {
      const sent = valueIn(body, this.name);
      return sent === null || isBlank(sent) ? undefined : keyField(typeOf(this.column)).clean(sent, this.options);
    }, this.name);
  }

  /** Throws a 409 for every body whose version is not that of its `instance`. It is keyed by the body's place. */
  requireCurrent(items: readonly { readonly submission: Submission; readonly at: string | undefined }[]): void {
    const errors = new ErrorBag();
    for (const { submission: item, at } of items) {
      const sent = this.sentIn(item);
      const held = item.instance && columnValueOf(this.column, item.instance);
      // Before the lock, a row that the app loaded may lack its version.
      if (sent === undefined || held === undefined || codecOf(this.column).isSame(sent, held)) continue;
      errors.add(placeUnder(at, this.name), STALE);
    }
    if (!errors.empty) throw new StaleVersion(errors.errors);
  }
}

/** Throws if a controller has `checkVersion`, and cannot keep its promise. */
export function verifyVersioned(
  { checkVersion, atomic }: { readonly checkVersion?: boolean; readonly atomic?: boolean },
  entity: EntityMetadata | undefined,
): void {
  if (!checkVersion) return;
  if (atomic === false) {
    throw new ConfigurationError(
      '"checkVersion" needs the row\'s lock, but "atomic" is false. Check the version in your service, or keep "atomic" and share one transaction with it.',
    );
  }
  if (!entity || entity.versionColumn?.isSelect) return;
  throw new ConfigurationError(
    entity.versionColumn
      ? `"checkVersion" is true, but the @VersionColumn of ${entity.name} has select: false, so no client can read it. Remove one of the two.`
      : `"checkVersion" is true, but ${entity.name} has no @VersionColumn. Add one, or remove "checkVersion" and have clients send If-Match.`,
  );
}
