import type { EntityMetadata } from 'typeorm';
import { ErrorBag } from '../../common/error-bag.js';
import { RequestError } from '../../common/errors.js';
import { type Submission, valueIn } from '../../serializers/submission.js';
import type { Writable } from '../../serializers/writable.js';
import type { RawRow } from '../../sql/connection/database.js';
import type { DriverError } from '../../sql/dialects/dialect.js';
import { dialectOf } from '../../sql/dialects/index.js';
import { dataSourceOf } from '../../sql/typeorm/builder.js';
import { type RequestContext } from '../request/context.js';

/** The item of a write that was being stored when the database refused it. */
export interface Culprit {
  readonly item: Submission;
  /** Its place in a bulk write. */
  readonly index: number | undefined;
}

/** Keys a unique clash by the fields of the body that it is about. The transaction has ended by now. */
export async function keyedClash(
  { database }: RequestContext,
  metadata: EntityMetadata,
  writables: readonly Writable[],
  clash: RequestError,
  { item, index }: Culprit,
): Promise<RequestError> {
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
  errors.merge(own, index?.toString());
  return new RequestError(409, clash.message, { cause: clash.cause, errors: errors.errors });
}
