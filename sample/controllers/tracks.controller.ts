import { Controller, UseFilters } from '@nestjs/common';
import {
  Actions,
  BooleanFilter,
  CharFilter,
  CsvRenderer,
  CursorPagination,
  DecimalFilter,
  FacetFields,
  FilternautBackend,
  FilternautFilters,
  IntegerFilter,
  ListController,
  ModelController,
  ModelSerializer,
  NdjsonRenderer,
  not,
  OrderingBackend,
  OrderingFields,
  RankedSearchBackend,
  SearchBackend,
  SearchFields,
  UsePagination,
  UseRenderers,
  UseSerializer,
  WhereBackend,
} from 'nestjs-filternaut';
import { Track } from '../entities/index.js';
import { COMPARE } from './compare.js';

@Controller('tracks')
@UseFilters(FilternautBackend, WhereBackend, SearchBackend, OrderingBackend)
@FilternautFilters([
  new CharFilter('name', {
    lookups: ['exact', 'iexact', 'contains', 'icontains', 'startswith', 'istartswith', 'endswith', 'iendswith', 'in'],
  }),
  new CharFilter('composer', { lookups: ['exact', 'icontains', 'in', 'isnull'] }),
  new IntegerFilter('milliseconds', { lookups: COMPARE }),
  new DecimalFilter('unitPrice', { lookups: COMPARE }),
  new IntegerFilter('genre', { lookups: ['exact', 'in'], description: 'The id of a genre.' }),
  new CharFilter('album.artist.name', { source: 'artist', lookups: ['iexact'] }),
  new CharFilter('playlists.name', { source: 'playlist', lookups: ['in'], description: 'On any of these playlists.' }),
  not(new CharFilter('composer', { source: 'notComposer', lookups: ['icontains'] })),
  not(new IntegerFilter('playlists.id', { source: 'notPlaylist' })),
  new BooleanFilter('invoiceLines', { source: 'unsold', lookups: ['isnull'] }),
])
@SearchFields('name', 'composer', '^album.title', '=genre.name')
@OrderingFields('id', 'name', 'composer', 'milliseconds', 'unitPrice', 'album.title')
@FacetFields('genre', 'unitPrice', 'playlist')
@UseRenderers(new CsvRenderer(), new NdjsonRenderer())
@UseSerializer(
  new ModelSerializer(Track, {
    fields: [
      'id',
      'name',
      'composer',
      'milliseconds',
      'unitPrice',
      'album.id',
      'album.title',
      'album.artist.id',
      'album.artist.name',
      'genre.id',
      'genre.name',
      'mediaType',
    ],
    writable: ['name', 'composer', 'milliseconds', 'unitPrice', 'album', 'genre', 'mediaType'],
    choosable: true,
  }),
)
export class TracksController extends ModelController<Track> {}

@Controller('catalog')
@Actions({ create: false, update: false, partialUpdate: false, destroy: false })
@UsePagination(new CursorPagination())
export class CatalogController extends TracksController {}

/** The best match comes first. */
@Controller('search/tracks')
@UseFilters(RankedSearchBackend)
@SearchFields('name', 'album.title', 'composer')
@UseSerializer(new ModelSerializer(Track, { name: 'TrackMatch', fields: ['id', 'name', 'album.title', 'composer'] }))
export class TrackSearchController extends ListController<Track> {}
