import { ErrorBag } from '../../common/error-bag.js';
import { isRequestError, isValidationError, RequestError, ValidationError } from '../../common/errors.js';
import { isRecord } from '../../common/types.js';
import { valueIn } from '../../serializers/body-paths.js';
import type { RawRow } from '../../sql/connection/database.js';
import type { DriverError } from '../../sql/dialects/dialect.js';
import { dialectOf } from '../../sql/dialects/index.js';
import { dataSourceOf } from '../../sql/typeorm/builder.js';
import type { TrackedRow } from '../../sql/writes/tracked-row.js';
import type { RequestContext } from '../request/context.js';
import type { Item } from './items.js';
import { StaleVersion } from './versions.js';

/** Tells which item of a body an error of the transaction is about. */
export class Blame {
  /** A statement of several rows has failed, so no one item is known. */
  isUnknown = false;
  private readonly items = new Map<TrackedRow, Item>();
  private readonly culprits = new WeakMap<object, Item>();

  know(items: readonly Item[]): void {
    for (const item of items) this.items.set(item.row, item);
  }

  readonly onError = (error: unknown, rows: readonly TrackedRow[]): void => {
    const item = this.items.get(rows[0]!);
    if (rows.length > 1) this.isUnknown = true;
    else if (item && isRecord(error)) this.culprits.set(error, item);
  };

  /** Runs `work`. The keys of its errors get the place of their item before them, or else that of `item`. */
  async keyed<T>(item: Item | undefined, work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      const culprit = isRecord(error) && (this.culprits.get(error) ?? item);
      if (!culprit) throw error;
      this.culprits.set(error, culprit);
      if (culprit.at === undefined || !isValidationError(error)) throw error;
      const errors = new ErrorBag();
      errors.merge(error.errors, culprit.at);
      throw new ValidationError(errors.errors);
    }
  }

  culpritOf(clash: RequestError): Item | undefined {
    return this.culprits.get(clash.cause as object) ?? this.culprits.get(clash);
  }
}

/** Whether the database refused a row because of a unique constraint. */
export const isClash = (error: unknown): error is RequestError =>
  isRequestError(error) && error.status === 409 && error.errors !== undefined && !(error instanceof StaleVersion);

/** Keys a unique clash by the fields of the body that it is about. The transaction has ended by now. */
export async function keyedClash(
  { database }: RequestContext,
  clash: RequestError,
  failed: Item | undefined,
): Promise<RequestError> {
  if (!failed) return clash;
  const {
    level: { metadata, writables },
    submission: item,
    at,
  } = failed;
  const { driverError } = clash.cause as { driverError: DriverError };
  const columns = await dialectOf(dataSourceOf(metadata)).clashingColumns(driverError, metadata, (sql, parameters) =>
    database.read(metadata, (runner) => runner.query(sql, parameters) as Promise<RawRow[]>),
  );
  const involved = writables.filter(({ column }) => column && columns.includes(column.databaseName));
  const sent = involved.filter(({ path }) => valueIn(item.data, path) !== undefined);
  const fields = sent.length > 0 ? sent : involved;
  const names = involved.map(({ name }) => name);
  const message = `A row with this ${new Intl.ListFormat('en').format(names)} already exists.`;
  const errors = new ErrorBag();
  const own = fields.length > 0 ? Object.fromEntries(fields.map(({ name }) => [name, [message]])) : clash.errors!;
  errors.merge(own, at);
  return new RequestError(409, clash.message, { cause: clash.cause, code: 'unique', errors: errors.errors });
}
