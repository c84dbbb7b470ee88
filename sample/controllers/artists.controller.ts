import { Controller, UseFilters } from '@nestjs/common';
import {
  BooleanFilter,
  CharFilter,
  computed,
  ComputedFields,
  FilternautBackend,
  FilternautFilters,
  IntegerFilter,
  ModelController,
  ModelSerializer,
  or,
  OrderingBackend,
  OrderingFields,
  SearchBackend,
  SearchFields,
  UseSerializer,
} from 'nestjs-filternaut';
import { Artist } from '../entities/index.js';
import { COMPARE } from './compare.js';

@Controller('artists')
@UseFilters(FilternautBackend, SearchBackend, OrderingBackend)
@ComputedFields({ albumCount: { count: 'albums' } })
@FilternautFilters([
  new CharFilter('albums.tracks.genre.name', { source: 'genre' }),
  or(
    new IntegerFilter('albums.tracks.milliseconds', { source: 'longerThan', lookups: ['gt'] }),
    new CharFilter('name', { lookups: ['icontains'] }),
    new BooleanFilter('albums', { source: 'noAlbums', lookups: ['isnull'] }),
  ),
  new CharFilter('albums.title', { source: 'album', lookups: ['icontains'] }),
  new IntegerFilter(computed('albumCount'), { lookups: COMPARE }),
])
@SearchFields('name', 'albums.title')
@OrderingFields('id', 'name', computed('albumCount'))
@UseSerializer(new ModelSerializer(Artist, { fields: ['id', 'name', 'albumCount'], writable: ['name'] }))
export class ArtistsController extends ModelController<Artist> {}
