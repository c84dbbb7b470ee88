// Most requests never look at their query builder. So while a builder has only what the library added to it, it holds a
// plan: a list of steps that have not been applied yet. The first use of the builder itself applies them.
//
// For example, `applyQ` and then `applyOrdering` give a plan of two steps. If the cache has SQL for their shapes,
// neither step ever runs. If a hook calls `builder.andWhere()`, both run then, and the builder is an ordinary one from
// there on.
import type { Shape, Slots } from '../compiler/slots.js';
import type { Visibility } from '../compiler/statement.js';
import type { Builder } from '../typeorm/builder.js';
import { deferred, type Pending, pendingOf } from '../typeorm/deferred.js';
import { cloneWithNotes } from '../typeorm/notes.js';
import { isUntouched } from '../typeorm/untouched.js';

export interface PlanStep {
  readonly shape: Shape;
  /** The rules that its SQL obeys. */
  readonly visibility?: Visibility;
  /** It adds a condition. */
  readonly narrows?: boolean;
  readonly findsDeleted?: boolean;
  /** Gives a builder that has the change. It may change the one that it is given. */
  apply(builder: Builder, slots: Slots | undefined): Builder;
}

/** A builder with nothing but its entity, and the steps to apply to it. */
export class Plan implements Pending {
  private built: Builder | undefined;

  constructor(
    readonly base: Builder,
    readonly steps: readonly PlanStep[] = [],
    private readonly parent?: Plan,
  ) {}

  get findsDeleted(): boolean {
    return this.steps.some(({ findsDeleted }) => findsDeleted);
  }

  get narrows(): boolean {
    return this.steps.some(({ narrows }) => narrows);
  }

  get complexity(): number {
    return this.steps.reduce((sum, { shape }) => sum + (shape.complexity ?? 0), 0);
  }

  with(step: PlanStep): Plan {
    return new Plan(this.base, [...this.steps, step], this);
  }

  startsWith(other: Pending): boolean {
    return this === other || (this.parent?.startsWith(other) ?? false);
  }

  /** Each step is applied once, so that plans with a common start agree on the names of its parameters. */
  build(): Builder {
    this.built ??= this.parent ? this.steps.at(-1)!.apply(this.parent.build(), undefined) : this.base;
    return this.built.clone();
  }
}

/** The plan of a builder, unless its steps have been applied. */
export const planOf = (builder: Builder): Plan | undefined => pendingOf(builder) as Plan | undefined;

/**
 * A clone that can hold notes. If the builder has nothing but its entity, the clone also keeps later steps as a plan.
 */
export function cloneWithPlan(builder: Builder): Builder {
  const clone = cloneWithNotes(builder);
  return !planOf(clone) && isUntouched(clone) ? deferred(clone, new Plan(clone)) : clone;
}

/**
 * A clone with one more step. The step is added to the builder's plan if there is one and `describe` gives a shape.
 * Otherwise it is applied at once.
 */
export function withStep<S extends Omit<PlanStep, 'shape'>>(
  builder: Builder,
  step: S,
  describe: () => Shape | undefined,
): Builder {
  const plan = planOf(builder);
  const shape = plan && describe();
  return shape ? deferred(builder, plan.with(Object.assign(step, { shape }))) : step.apply(builder.clone(), undefined);
}
