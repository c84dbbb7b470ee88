// A row's state is a hash of what the caller is shown, so it tells nothing of what is hidden.
import { memo } from '../../common/memo.js';
import { isRecord } from '../../common/types.js';
import { type ChosenOutput, isStored } from '../../serializers/field-choice.js';
import type { ModelSerializer } from '../../serializers/model-serializer.js';
import type { ShownRow } from '../hooks/show.js';
import { classSerialized } from '../request/class-serializer.js';
import type { RequestContext } from '../request/context.js';
import { digestOfJson } from './format.js';

/**
 * The names of the stored fields, if every writable field is among them. The state then covers only those, since no
 * edit can overwrite a function field, and one such as a signed URL may differ on every read.
 */
function sufficientFields(serializer: ModelSerializer, output: ChosenOutput): readonly string[] {
  const writables = serializer
    .writables(output.selection.metadata)
    .filter(({ column, related, nested }) => related ?? nested ?? column?.isSelect);
  const showsAll =
    writables.length > 0 && writables.every(({ name }) => isStored(output.offered.get(name.split('.')[0]!)));
  return showsAll ? [...output.shape].flatMap(([name, member]) => (isStored(member) ? name : [])) : [];
}

const sufficient = new WeakMap<ChosenOutput, readonly string[]>();

export async function stateOf(context: RequestContext, { presentation, shown }: ShownRow): Promise<string | undefined> {
  const visible = await classSerialized(context, shown);
  const { serializer, output } = presentation;
  const names = serializer && output ? memo(sufficient, output, () => sufficientFields(serializer, output)) : [];
  // An override of `serialize` may have given the row another shape.
  const hasAll = isRecord(visible) && names.length > 0 && names.every((name) => name in visible);
  return digestOfJson(hasAll ? names.map((name) => visible[name]) : visible);
}
