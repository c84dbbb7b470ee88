import type { ObjectLiteral } from 'typeorm';
import type { Awaitable } from '../../common/types.js';
import type { ChosenOutput } from '../../serializers/field-choice.js';
import type { ModelSerializer } from '../../serializers/model-serializer.js';
import type { SerializerContext } from '../../serializers/options.js';
import type { Selection } from '../../sql/model/selection.js';

/**
 * How one request shows its rows. The app's hooks and rules run when it is made, so `load` is safe in a transaction.
 */
export interface Presentation {
  readonly serializer: ModelSerializer | undefined;
  readonly context: SerializerContext;
  /** Set if a `ModelSerializer` shows the rows. */
  readonly output?: ChosenOutput;
  readonly selection?: Selection;
  /** Loads onto entities what they lack of `selection`. */
  load(entities: readonly ObjectLiteral[]): Promise<void>;
  /** Gives entities as the app's code may see them while they are shown. It is not set if the app has no field rules. */
  conceal?(this: void, entities: ObjectLiteral[]): Promise<ObjectLiteral[]>;
  /** Set if `represent` calls a serializer function, which may run queries and so must wait for a transaction to end. */
  readonly callsFunction?: true;
  /** Set if `represent` gives fields that only an ETag covers. It shows the same rows without those. */
  readonly withoutExtras?: Presentation;
  /** Shows rows that have all of `selection`. */
  represent(rows: ObjectLiteral[]): Awaitable<unknown[]>;
}
