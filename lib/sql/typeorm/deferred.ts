// A builder whose contents are made only when some code reads or changes them. Its prototype has a getter and a setter
// for each of TypeORM's members, such as `expressionMap`. The first use of one builds the contents, and gives the
// object an ordinary prototype.
import type { ObjectLiteral, SelectQueryBuilder } from 'typeorm';
import { memo } from '../../common/memo.js';

type Builder = SelectQueryBuilder<ObjectLiteral>;
type Members = Record<string | symbol, unknown>;

/** What a deferred builder will hold, and what can be told of it before that is made. */
export interface Pending {
  /** The builder that it starts from. */
  readonly base: Builder;
  readonly findsDeleted: boolean;
  /** It has conditions. */
  readonly narrows: boolean;
  /** Roughly how many comparisons and joins those have. */
  readonly complexity: number;
  /** Whether it was made from `other` by adding steps. */
  startsWith(other: Pending): boolean;
  build(): Builder;
}

const PENDING = Symbol.for('filternaut.pending');
/** The values that the library keeps with a builder. */
export const NOTES = Symbol.for('filternaut.notes');

/** The members that a deferred builder has from the start. TypeORM 1 renamed `connection` to `dataSource`. */
const IMMEDIATE_MEMBERS = ['@instanceof', 'dataSource', 'connection', 'queryRunner'];

export const pendingOf = (builder: Builder): Pending | undefined => (builder as { [PENDING]?: Pending })[PENDING];

/** The builder to ask about what no step changes, such as its entity. It does not make a deferred builder's contents. */
export const baseOf = (builder: Builder): Builder => pendingOf(builder)?.base ?? builder;

/** Makes a deferred builder an ordinary one. */
function realize(builder: Builder): Members {
  const built = pendingOf(builder)!.build();
  const members = Object.setPrototypeOf(builder, Object.getPrototypeOf(built) as object) as Members;
  members[PENDING] = undefined;
  for (const [name, value] of Object.entries(built)) if (!IMMEDIATE_MEMBERS.includes(name)) members[name] = value;
  return members;
}

function prototypeFor(base: Builder): object {
  const prototype = Object.create(Object.getPrototypeOf(base) as object) as Builder;
  const accessors = Object.keys(base).filter((name) => !IMMEDIATE_MEMBERS.includes(name));
  for (const name of accessors) {
    Object.defineProperty(prototype, name, {
      get(this: Builder) {
        return realize(this)[name];
      },
      set(this: Builder, value: unknown) {
        realize(this)[name] = value;
      },
    });
  }
  prototype.clone = function (this: Builder) {
    return deferred(this, pendingOf(this)!);
  };
  return prototype;
}

const prototypes = new WeakMap<object, object>();

/** A builder on the connection of `like` and with its notes, whose contents will be those that `pending` builds. */
export function deferred(like: Builder, pending: Pending): Builder {
  const { base } = pending;
  const source = like as unknown as Members;
  const builder = Object.create(
    memo(prototypes, Object.getPrototypeOf(base) as object, () => prototypeFor(base)),
  ) as Members;
  builder['@instanceof'] = source['@instanceof'];
  if (source.dataSource) builder.dataSource = source.dataSource;
  else builder.connection = source.connection;
  builder.queryRunner = source.queryRunner;
  builder[NOTES] = source[NOTES];
  builder[PENDING] = pending;
  return builder as unknown as Builder;
}

/** Marks the prototype of builders whose notes pass on to their clones. */
export const CLONES_NOTES = Symbol.for('filternaut.annotatable');
