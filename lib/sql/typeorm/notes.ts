import { memo } from '../../common/memo.js';
import type { Builder } from './builder.js';
import { CLONES_NOTES, NOTES } from './deferred.js';

/** A builder's notes, the newest first. Clones share the list, so an entry is never changed. */
interface Notes {
  readonly name: string;
  readonly value: unknown;
  readonly earlier: Notes | undefined;
}

type BuilderWithNotes = Builder & { [NOTES]?: Notes };

/**
 * A named value that is stored on a builder and copied to its clones. Hooks pass only builders, so this is how other
 * data gets past them.
 */
export class Note<T> {
  constructor(private readonly name: string) {}

  of(builder: Builder): T | undefined {
    let note = (builder as BuilderWithNotes)[NOTES];
    while (note && note.name !== this.name) note = note.earlier;
    return note?.value as T | undefined;
  }

  /** Changes the builder itself. Its clones keep the value only if it came from {@link cloneWithNotes}. */
  set(builder: Builder, value: T): Builder {
    (builder as BuilderWithNotes)[NOTES] = { name: this.name, value, earlier: (builder as BuilderWithNotes)[NOTES] };
    return builder;
  }
}

/** Called when the app itself runs a builder, or asks for its SQL. */
export interface BuilderHooks {
  /** Gives the builder to run in its place. */
  beforeRun(builder: Builder): Promise<Builder>;
  beforeRender(builder: Builder): void;
}

export const BUILDER_HOOKS = new Note<BuilderHooks>('interceptor');

/** TypeORM's other methods that run a SELECT call one of these. */
const RUNNING = ['getRawMany', 'getRawAndEntities', 'getCount', 'getExists', 'getManyAndCount', 'stream', 'execute'];

type BuilderClass = new (...args: never[]) => BuilderWithNotes;

function subclassOf(Base: BuilderClass): BuilderClass {
  class SelectQueryBuilder extends Base {
    override clone(): this {
      const clone = super.clone();
      clone[NOTES] = this[NOTES];
      return clone;
    }

    override getQuery(): string {
      BUILDER_HOOKS.of(this)?.beforeRender(this);
      return super.getQuery();
    }
  }
  const inherited = Base.prototype as Record<string, (...args: unknown[]) => Promise<unknown>>;
  const methods = RUNNING.map((name) => [
    name,
    async function (this: Builder, ...args: unknown[]): Promise<unknown> {
      return inherited[name]!.apply((await BUILDER_HOOKS.of(this)?.beforeRun(this)) ?? this, args);
    },
  ]);
  Object.assign(SelectQueryBuilder.prototype, Object.fromEntries(methods), { [CLONES_NOTES]: true });
  return SelectQueryBuilder;
}

const subclasses = new WeakMap<BuilderClass, BuilderClass>();

/** A clone whose notes pass on to its own clones. */
export function cloneWithNotes(builder: Builder): Builder {
  if (CLONES_NOTES in builder) return builder.clone();
  const Base = builder.constructor as BuilderClass;
  const Subclass = memo(subclasses, Base, () => subclassOf(Base));
  // TypeORM's constructor copies a builder, and that of the app's own subclass may not.
  if (Base.name === Subclass.name) return new Subclass(builder as never);
  return Object.setPrototypeOf(builder.clone(), Subclass.prototype as object) as Builder;
}

/** Gives `builder` all the notes of another. */
export function withNotesOf(source: Builder, builder: Builder): Builder {
  (builder as BuilderWithNotes)[NOTES] = (source as BuilderWithNotes)[NOTES];
  return builder;
}
