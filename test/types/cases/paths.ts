import { ListController, SearchFields } from 'nestjs-filternaut';
import type { Album } from './entities.js';

@SearchFields('title', 'artist', 'artist.name', 'artist__name', 'tracks.name', 'tracks__album.artist__name')
@SearchFields('artist.albums.tracks.album.artist.mentor.mentor.albums.tracks.album.artist.albums.title')
@SearchFields('producer.name', 'guests.albums.title')
@SearchFields('artist.address.city', 'artist.address.geo.lat')
@SearchFields('specs.colour', 'specs.discs.0', 'specs.discs.0.minutes', 'labels.0')
@SearchFields('extra.any.key', 'loose.any.key', 'raw.any.key', 'untyped.any.key')
export class Right extends ListController<Album> {}

@SearchFields('titel') // error: "titel"
@SearchFields('artist.nmae') // error: "artist.nmae"
@SearchFields('artist__nmae') // error: "artist__nmae"
@SearchFields('artsit.name') // error: "artsit.name"
@SearchFields('tracks.album.artist.mentor.albums.titel') // error: "tracks.album.artist.mentor.albums.titel"
@SearchFields('producer.nmae') // error: "producer.nmae"
@SearchFields('guests.nmae') // error: "guests.nmae"
@SearchFields('artist.address.ctiy') // error: "artist.address.ctiy"
@SearchFields('specs.color') // error: "specs.color"
@SearchFields('specs.discs.0.mins') // error: "specs.discs.0.mins"
export class Misspelt extends ListController<Album> {}

@SearchFields('title.length') // error: "title.length"
@SearchFields('title.0') // error: "title.0"
@SearchFields('tracks.length') // error: "tracks.length"
@SearchFields('producer.then') // error: "producer.then"
@SearchFields('released.getTime') // error: "released.getTime"
@SearchFields('describe') // error: "describe"
@SearchFields('artist.') // error: "artist."
export class NoColumns extends ListController<Album> {}

@SearchFields('titel') // error: the entity has no such path
export class Inherited extends Right {}

@SearchFields('checked.at.boot')
export class Plain {}

@SearchFields('checked.at.boot')
export class Untyped extends ListController<any> {}

@SearchFields('id')
export abstract class Shared<T extends { id: number }> extends ListController<T> {}
