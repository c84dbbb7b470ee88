// Shows rows through the hooks `getSerializer`, `getSerializerContext` and `serialize`.
import type { ObjectLiteral } from 'typeorm';
import { inOrder } from '../../common/promises.js';
import type { Awaitable } from '../../common/types.js';
import type { ModelSerializer } from '../../serializers/model-serializer.js';
import type { Selection } from '../../sql/model/selection.js';
import type { Builder } from '../../sql/typeorm/builder.js';
import { hasLoadListeners } from '../../sql/typeorm/loading.js';
import type { RequestContext } from '../request/context.js';
import type { Presentation } from '../request/presentation.js';
import { present } from '../steps/present.js';
import { showsWithoutEntities } from './fast-paths.js';
import type { Hooks } from './overrides.js';

export function serializerOf({ route, request }: RequestContext, view: Hooks): Awaitable<ModelSerializer | undefined> {
  const { serializer, serializerFunction } = route.overrides ?? {};
  return serializer ?? (serializerFunction ? undefined : view.getSerializer(request));
}

interface DisplayOptions {
  /** Also read the stored fields that `?fields=` left out, so that an ETag can cover them. */
  readonly forEtag?: boolean;
}

/** Prepares to show a builder's rows with the controller's serializer. */
export async function presentationOf(
  context: RequestContext,
  view: Hooks,
  builder: Builder,
  { forEtag }: DisplayOptions = {},
): Promise<Presentation> {
  const serializer = await serializerOf(context, view);
  return present(context, builder, serializer, await view.getSerializerContext(context.request), forEtag);
}

/** One row as a route shows it. */
export interface ShownRow {
  readonly presentation: Presentation;
  /** With the extra fields that only its ETag covers. */
  readonly shown: unknown;
  readonly body: unknown;
}

/** A presentation whose rows go through the controller's `serialize`. */
export class Display {
  /** What to read of each row. Without it, rows are entities as the builder loads them. */
  readonly toRead: Selection | undefined;
  /** Whether showing a row runs the app's code, which may run queries and give the row any shape. */
  readonly runsAppCode: boolean;
  private readonly isDirect: boolean;

  constructor(
    private readonly context: RequestContext,
    private readonly view: Hooks,
    readonly presentation: Presentation,
  ) {
    this.isDirect = showsWithoutEntities(view);
    const { selection } = presentation;
    // A listener must see the shown relations, so they are then loaded together with the entity.
    const together = selection && hasLoadListeners(selection.metadata) ? selection.asEntities : undefined;
    this.toRead = this.isDirect ? selection : together;
    this.runsAppCode = !this.isDirect || presentation.callsFunction === true;
  }

  /** Shows rows that have all of `toRead`. */
  async show(rows: ObjectLiteral[], presentation = this.presentation): Promise<unknown[]> {
    if (this.isDirect) return presentation.represent(rows);
    await presentation.load(rows);
    const { origins, request } = this.context;
    return inOrder(
      (presentation.conceal ? await presentation.conceal(rows) : rows).map((row) => () => {
        origins.set(row, { presentation });
        return this.view.serialize(request, row);
      }),
    );
  }

  async showOne(row: ObjectLiteral): Promise<ShownRow> {
    const { presentation } = this;
    const [shown] = await this.show([row]);
    const [body] = presentation.withoutExtras ? await this.show([row], presentation.withoutExtras) : [shown];
    return { presentation, shown, body };
  }
}

export async function displayOf(
  context: RequestContext,
  view: Hooks,
  builder: Builder,
  options?: DisplayOptions,
): Promise<Display> {
  return new Display(context, view, await presentationOf(context, view, builder, options));
}
