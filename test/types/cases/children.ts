import { type ChildOptions, type HttpRequest, ModelSerializer, Q, type SerializerOptions } from 'nestjs-filternaut';
import type { ObjectLiteral } from 'typeorm';
import { Album, Artist, type Track } from './entities.js';

const fields = ['id'];
const longest: ChildOptions<Track> = { ordering: ['-name', 'album.title', 'album.artist.name'], limit: 3 };

export const right = new ModelSerializer(Album, {
  fields,
  children: {
    tracks: longest,
    guests: { where: Q({}), ordering: ['address.city', { path: '-mentor.name', nulls: 'last' }] },
    'artist.albums': { where: async (request: HttpRequest & { user: { id: number } }) => Q({ id: request.user.id }) },
    'producer.albums': { ordering: ['released', 'extra.any.key'] },
    'artist.albums.tracks': { ordering: ['checkedAtBoot'] },
  },
});
export const general: ModelSerializer = right;
export const untyped = new ModelSerializer<any>(Album, { fields, children: { 'any.path': { ordering: ['-any'] } } });

export function shared<T extends ObjectLiteral>(entity: new () => T, options: SerializerOptions<T>) {
  return [new ModelSerializer(entity, options), new ModelSerializer(entity, { ...options, fields })];
}
const ofAlbum: SerializerOptions<Album> = { fields };
export const widened: SerializerOptions<ObjectLiteral>[] = [ofAlbum];
export const anyOptions: SerializerOptions<any> = ofAlbum;
export const narrowed = new ModelSerializer(Album, widened[0]!);

new ModelSerializer(Album, { fields, children: { trakcs: {} } }); // error: trakcs
new ModelSerializer(Album, { fields, children: { title: {} } }); // error: title
new ModelSerializer(Album, { fields, children: { artist: {} } }); // error: artist
new ModelSerializer(Artist, { fields, children: { 'albums.trakcs': {} } }); // error: albums.trakcs
new ModelSerializer(Album, { fields, children: { tracks: { ordering: ['-nmae'] } } }); // error: -nmae
new ModelSerializer(Album, { fields, children: { tracks: { ordering: ['album.titel'] } } }); // error: album.titel
new ModelSerializer(Artist, { fields, children: { 'albums.tracks': { ordering: ['title'] } } }); // error: title
new ModelSerializer(Album, { fields, children: { tracks: { take: 3 } } }); // error: take
new ModelSerializer(Album, { fields, children: { tracks: { where: { name: 'x' } } } }); // error: name
