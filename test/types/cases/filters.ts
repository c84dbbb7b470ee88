import {
  and,
  CharFilter,
  computed,
  Filter,
  FilternautFilters,
  type Filters,
  IntegerFilter,
  ListController,
  not,
  Optional,
  or,
  separately,
} from 'nestjs-filternaut';
import type { Album } from './entities.js';

declare const fromConfig: string;
const title = new CharFilter('title');
const titel = new CharFilter('titel');
const count = new IntegerFilter(computed('trackCount'));
const dynamic = new Filter(fromConfig);

@FilternautFilters(title)
@FilternautFilters([])
@FilternautFilters([title, count, dynamic, new IntegerFilter('tracks__id', { lookups: ['in', 'gte'] })])
@FilternautFilters(and(or(title, new Optional(title, count)), not(dynamic), separately(title, title)))
@FilternautFilters(title.and(count).or(dynamic).not())
export class Right extends ListController<Album> {}

@FilternautFilters(titel) // error: "titel"
@FilternautFilters(new Filter('artist.nmae')) // error: "artist.nmae"
@FilternautFilters([title, titel]) // error: "titel"
@FilternautFilters(and(title, new CharFilter('titel'))) // error: "titel"
@FilternautFilters(or(title, titel)) // error: "titel"
@FilternautFilters(not(titel)) // error: "titel"
@FilternautFilters(separately(title, titel)) // error: "titel"
@FilternautFilters(new Optional(title, titel)) // error: "titel"
@FilternautFilters([and(title, or(title, not(new Optional(new CharFilter('titel')))))]) // error: "titel"
@FilternautFilters(title.and(titel).not()) // error: "titel"
@FilternautFilters(titel.or(title)) // error: "titel"
export class Misspelt extends ListController<Album> {}

@FilternautFilters([count, titel]) // error: "titel"
@FilternautFilters([dynamic, titel]) // error: "titel"
@FilternautFilters(and(count, titel)) // error: "titel"
@FilternautFilters(or(dynamic, new Optional(count, titel))) // error: "titel"
@FilternautFilters(count.and(titel)) // error: "titel"
@FilternautFilters(dynamic.and(titel)) // error: "titel"
@FilternautFilters(dynamic.or(titel)) // error: "titel"
export class BesideUnchecked extends ListController<Album> {}

export class Factories extends ListController<Album> {
  @FilternautFilters()
  sync(): Filters {
    return [title];
  }

  @FilternautFilters({ document: [title] })
  async later(): Promise<Filters> {
    return title;
  }
}

@FilternautFilters() // error: class decorator
export class WithoutFilters extends ListController<Album> {}
