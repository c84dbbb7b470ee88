import { type HttpRequest, ModelController, Parent, policy, Q } from 'nestjs-filternaut';
import { Album, Artist } from './entities.js';

Q.of(Album, { title: 'a', title__icontains: 'a', id__in: [1, null], id__range: [1, null], released: null });
Q.of(Album, { artist: 1, artist__isnull: true, artist__address__geo__lat__gt: 1, 'artist.mentor.name__ne': 'a' });
Q.of(Album, { tracks__name: 'a', tracks__all: [1, 2], producer: { id: 1 }, guests__albums__title__in: ['a'] });
Q.of(Album, { released__lt: new Date(), released__year__gte: 2024, released__date: '2024-01-01', title__gte: 5 });
Q.of(Album, { labels__contains: ['a'], specs__discs__0__minutes: 3, specs__has_key: 'a', extra__any__key: 1 });

Q.of(Album, { titel: 'a' }); // error: NoSuchPathOrLookup
Q.of(Album, { artist__nmae: 'a' }); // error: artist__nmae
Q.of(Album, { title__icontans: 'a' }); // error: title__icontans
Q.of(Album, { released__icontains: 'a' }); // error: released__icontains
Q.of(Album, { id__year: 2024 }); // error: id__year
Q.of(Album, { id: 'one' }); // error: not assignable
Q.of(Album, { title: 1 }); // error: not assignable
Q.of(Album, { id__in: 1 }); // error: not assignable
Q.of(Album, { artist: 'one' }); // error: not assignable
Q.of(Album, { artist__isnull: 'yes' }); // error: not assignable
Q.of(Album, { title: undefined }); // error: not assignable

interface Authed extends HttpRequest {
  readonly user: { id: number; isHr: boolean };
}

abstract class Owned {
  ownerId!: number;
}

policy(Artist, { read: true, fields: { name: { read: (request: Authed) => request.user.isHr }, 'address.city': {} } });
policy(Album, { read: true, presets: (request: Authed) => (request.user.isHr ? {} : { ownerId: 1, artist: 2 }) });
policy(Owned, { read: true, presets: (request: Authed) => Promise.resolve({ ownerId: request.user.id }) });
policy('Album', { read: true, fields: { any: { write: false } }, presets: () => ({ any: 1 }) });

policy(Artist, { read: true, fields: { nmae: { read: false } } }); // error: nmae
policy(Owned, { read: true, fields: { owner: { read: false } } }); // error: owner
policy(Artist, { read: true, fields: { name: { read: () => Q({ id: 1 }) } } }); // error: not assignable
policy(Album, { read: true, presets: () => ({ ownerId: 1, titel: 'a' }) }); // error: titel
policy(Album, { read: true, presets: () => ({ ownerId: 'one' }) }); // error: not assignable

@Parent({ artistId: 'artist', name: 'artist.mentor.name' })
@Parent({ artistId: 'artsit' }) // error: "artsit"
export class Albums extends ModelController<Album> {}
