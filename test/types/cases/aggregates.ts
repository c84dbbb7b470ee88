import { AggregateModelMixin, Aggregates, computed, ListController } from 'nestjs-filternaut';
import { Album } from './entities.js';

@Aggregates({ groups: ['title', { by: 'artist.name' }], measures: { size: { count: 'tracks' } } })
@Aggregates({ groups: () => ['title'], measures: { most: { max: computed('size') } } })
@Aggregates({ measures: { titles: { sql: (column) => `COUNT(DISTINCT ${column('title')})`, type: 'integer' } } })
@Aggregates({ groups: ['titel'] }) // error: titel
@Aggregates({ measures: { size: { count: 'tracks' }, last: { max: 'tracks.nmae' } } }) // error: tracks.nmae
export class Albums extends AggregateModelMixin(ListController<Album>) {}
