import {
  computed,
  DefaultOrdering,
  FilterFields,
  FilterSet,
  type HttpRequest,
  LookupField,
  ModelController,
  OrderingFields,
  SearchFields,
} from 'nestjs-filternaut';
import type { Album } from './entities.js';

declare const fromConfig: string;
declare const listFromConfig: string[];
const count = computed('trackCount');

class AlbumFilterSet extends FilterSet {
  override fields = ['artist', { title: ['exact', 'icontains'] }];
}

@SearchFields('title', '^artist.name', '=artist__name', '$tracks.name', '@title', count, fromConfig)
@SearchFields(...listFromConfig)
@SearchFields(async (request: HttpRequest) => (request.user ? ['title'] : []))
@OrderingFields('title', count, fromConfig, { by: 'artist.name', size: count })
@OrderingFields({ released: { nulls: 'last' }, by: { path: 'artist.name', nulls: 'first' } })
@OrderingFields(() => ['title', { by: 'artist.name' }])
@DefaultOrdering('-released', 'artist.name', computed('-trackCount'), { path: '-title', nulls: 'last' })
@FilterFields('artist', count, fromConfig, { title: ['exact'], 'artist.name': ['in'] }, AlbumFilterSet)
@LookupField('title', { artistName: 'artist.name' }, fromConfig)
export class Right extends ModelController<Album> {}

@SearchFields('title', '^titel') // error: titel"
@SearchFields(count, fromConfig, 'titel') // error: "titel"
@SearchFields('-title') // error: "-title"
@OrderingFields('title', 'titel') // error: "titel"
@OrderingFields(count, fromConfig, 'titel') // error: "titel"
@OrderingFields({ by: 'artist.nmae' }) // error: "artist.nmae"
@OrderingFields({ by: { path: 'artist.nmae' } }) // error: "artist.nmae"
@OrderingFields({ titel: { nulls: 'last' } }) // error: "titel"
@OrderingFields({ by: fromConfig, name: 'titel' }) // error: "titel"
@OrderingFields('-title') // error: "-title"
@DefaultOrdering('title', '-titel') // error: titel"
@DefaultOrdering(count, fromConfig, 'titel') // error: "titel"
@DefaultOrdering({ path: '-titel', nulls: 'last' }) // error: titel"
@DefaultOrdering('^title') // error: "^title"
@FilterFields('artist', 'titel') // error: "titel"
@FilterFields({ title: ['exact'], 'artist.nmae': ['in'] }) // error: "artist.nmae"
@FilterFields(count, fromConfig, AlbumFilterSet, 'titel') // error: "titel"
@LookupField('titel') // error: "titel"
@LookupField(fromConfig, { name: 'artist__nmae' }) // error: "artist__nmae"
export class Misspelt extends ModelController<Album> {}

export class OnHandlers extends ModelController<Album> {
  // A handler may return another entity's rows, so its paths are checked at run time.
  @SearchFields('name')
  @OrderingFields('name')
  tracks(): void {}
}
