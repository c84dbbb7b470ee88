import { ErrorBag } from '../../common/error-bag.js';
import { isRequestError, RequestError } from '../../common/errors.js';
import { isRecord } from '../../common/types.js';
import { valueIn } from '../../serializers/body-paths.js';
import type { Submission } from '../../serializers/submission.js';
import type { RawRow } from '../../sql/connection/database.js';
import type { DriverError } from '../../sql/dialects/dialect.js';
import { dialectOf } from '../../sql/dialects/index.js';
import { dataSourceOf } from '../../sql/typeorm/builder.js';
import type { RequestContext } from '../request/context.js';
import type { EntitySaver } from './entity-saver.js';
import { StaleVersion } from './versions.js';

/** The item that was being stored when the database refused a row, and its place in the body. */
interface FailedItem {
  readonly saver: EntitySaver;
  readonly item: Submission;
  readonly at: string | undefined;
}

const failedItems = new WeakMap<object, FailedItem>();

/** Stores one item. The keys of its errors get the item's place in the body before them, such as `3` or `lines.2`. */
export async function withErrorsAt<T>(
  saver: EntitySaver,
  item: Submission,
  at: string | undefined,
  store: () => Promise<T>,
): Promise<T> {
  const errors = new ErrorBag();
  const stored = await errors.attemptAsync(store, at).catch((error: unknown) => {
    if (error instanceof StaleVersion) throw error.under(at);
    if (isRecord(error)) {
      const inner = failedItems.get(error);
      failedItems.set(
        error,
        inner ? { ...inner, at: at === undefined ? inner.at : `${at}.${inner.at}` } : { saver, item, at },
      );
    }
    throw error;
  });
  errors.throwIfAny();
  return stored as T;
}

/** Whether the database refused a row because of a unique constraint. */
export const isClash = (error: unknown): error is RequestError =>
  isRequestError(error) && error.errors !== undefined && !(error instanceof StaleVersion);

/** Keys a unique clash by the fields of the body that it is about. The transaction has ended by now. */
export async function keyedClash(
  { database }: RequestContext,
  clash: RequestError,
  only: FailedItem | undefined,
): Promise<RequestError> {
  const failed = failedItems.get(clash.cause as object) ?? failedItems.get(clash) ?? only;
  if (!failed) return clash;
  const {
    saver: { metadata, writables },
    item,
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
  return new RequestError(409, clash.message, { cause: clash.cause, errors: errors.errors });
}
