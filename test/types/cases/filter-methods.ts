import {
  and,
  BooleanFilter,
  CharFilter,
  DateFilter,
  Filter,
  FilternautFilters,
  type FilterOptions,
  ListController,
  MultipleChoiceFilter,
  Q,
} from 'nestjs-filternaut';
import type { Album } from './entities.js';

const recent = new BooleanFilter('recent', { method: (value) => Q({ released__isnull: value satisfies boolean }) });

@FilternautFilters([
  recent,
  recent.not(),
  and(recent, new CharFilter('title')).or(recent),
  new Filter('anything', { method: (value, { lookup }) => Q({ [`title__${lookup}`]: value }) }),
  new CharFilter('word', { method: (value) => Q({ title: value.toUpperCase() }) }),
  new CharFilter('words', { lookups: ['in'], method: (values) => Q({ title__in: values satisfies string[] }) }),
  new DateFilter('during', { lookups: ['range'], method: ([from]) => Q({ released: from satisfies string | null }) }),
  new MultipleChoiceFilter('kinds', { choices: ['a'], method: (kinds) => Q({ id: kinds.length }) }),
])
export class WithMethods extends ListController<Album> {}

@FilternautFilters([recent, new CharFilter('titel').not()]) // error: titel
export class WithTypo extends ListController<Album> {}

export const noQ = new BooleanFilter('odd', { method: () => true }); // error: not assignable

export class TitleFilter<Dest extends string> extends CharFilter<Dest> {
  constructor(dest: Dest, options: FilterOptions = {}) {
    super(dest, options);
  }
}

export const annotated = (options: FilterOptions): CharFilter<'title'> => new CharFilter('title', options);
